package tables

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/parquet/file"

	"github.com/faintfit/faintfit/schemas"
)

// Part is an open file of draws. It is not safe for concurrent use.
type Part struct {
	Path    string
	Sources []Source
	// Columns has the names and units of every column after lp.
	Columns []schemas.Column
	file    *os.File
	// doubles reads one source's lp and later columns.
	doubles func(source int) ([][]float64, error)
}

// OpenPart opens a part in either format.
func OpenPart(path string) (*Part, error) {
	opened, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	p := &Part{Path: path, file: opened}
	if err := p.open(); err != nil {
		opened.Close()
		return nil, err
	}
	return p, nil
}

func (p *Part) open() (err error) {
	defer guard(p.Path, &err)
	open, magic := p.openParquet, make([]byte, 6)
	if _, err := p.file.ReadAt(magic, 0); err == nil && string(magic) == "ARROW1" {
		open = p.openArrow
	}
	value, names, groups, err := open()
	if err != nil {
		return err
	}
	if err := checkFormat(value, "draws"); err != nil {
		return err
	}
	var units map[string]string
	if err := errors.Join(json.Unmarshal([]byte(value(sourcesKey)), &p.Sources), json.Unmarshal([]byte(value(unitsKey)), &units)); err != nil {
		return fmt.Errorf("its metadata is damaged: %w", err)
	}
	if len(p.Sources) != groups || len(names) <= firstDouble || names[firstDouble] != "lp" {
		return errors.New("its rows or columns have been rearranged since faintfit wrote it")
	}
	for _, name := range names[firstDouble+1:] {
		p.Columns = append(p.Columns, schemas.Column{Name: name, Unit: units[name]})
	}
	return nil
}

func (p *Part) openParquet() (value func(string) string, names []string, groups int, err error) {
	reader, err := file.NewParquetReader(p.file)
	if err != nil {
		return nil, nil, 0, err
	}
	for i := range reader.MetaData().Schema.NumColumns() {
		names = append(names, reader.MetaData().Schema.Column(i).Name())
	}
	p.doubles = func(source int) ([][]float64, error) {
		group, values := reader.RowGroup(source), make([][]float64, len(names)-firstDouble)
		if group.NumRows() > 1e8 {
			return nil, errors.New("it is damaged: a row group is too long")
		}
		for i := range values {
			column, err := group.Column(firstDouble + i)
			if err == nil {
				values[i], _, err = readValues[float64](column, int(group.NumRows()))
			}
			if err != nil {
				return nil, err
			}
		}
		return values, nil
	}
	return parquetMetadata(reader), names, reader.NumRowGroups(), nil
}

func (p *Part) openArrow() (value func(string) string, names []string, groups int, err error) {
	reader, err := ipc.NewFileReader(p.file)
	if err != nil {
		return nil, nil, 0, err
	}
	for _, f := range reader.Schema().Fields() {
		names = append(names, f.Name)
	}
	p.doubles = func(source int) (values [][]float64, err error) {
		record, err := reader.RecordAt(source)
		for i := firstDouble; err == nil && i < len(names); i++ {
			values = append(values, slices.Clone(record.Column(i).(*array.Float64).Float64Values()))
		}
		return values, err
	}
	return func(key string) string {
		text, _ := reader.Schema().Metadata().GetValue(key)
		return text
	}, names, reader.NumRecords(), nil
}

// Close closes the file.
func (p *Part) Close() error { return p.file.Close() }

// Read returns the draws of one of the part's sources.
func (p *Part) Read(i int) (d *schemas.Draws, err error) {
	defer guard(p.Path, &err)
	values, err := p.doubles(i)
	if err != nil {
		return nil, err
	}
	s := p.Sources[i]
	if d = (&schemas.Draws{Source: s.ID, Chains: s.Chains, LP: values[0], Lineage: s.Lineage}); s.Chains < 1 || len(d.LP) == 0 || len(d.LP)%s.Chains != 0 {
		return nil, errors.New("its chains are not of one length")
	}
	var rest []schemas.Column
	for k, c := range p.Columns {
		if c.Values = values[k+1]; !math.IsNaN(c.Values[0]) {
			rest = append(rest, c)
		}
	}
	for _, f := range s.Lineage.Free {
		k := slices.IndexFunc(rest, func(c schemas.Column) bool { return c.Name == f.Name })
		if k < 0 {
			return nil, fmt.Errorf("it has no column %s", f.Name)
		}
		d.Columns = append(d.Columns, rest[k])
		rest = slices.Delete(rest, k, k+1)
	}
	d.Columns = append(d.Columns, rest...)
	return d, nil
}
