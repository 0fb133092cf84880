package tables

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/file"

	"github.com/faintfit/faintfit/schemas"
)

// Source describes one row group, or record batch, of a part of draws.
type Source struct {
	ID      string          `json:"source"`
	Chains  int             `json:"chains"`
	Lineage schemas.Lineage `json:"lineage"`
}

// WriteDraws writes a part, in the format "parquet" or "arrow". It has the given columns, and NaN in
// those that a source lacks. It asks for one source's draws at a time.
func WriteDraws(w io.Writer, format string, columns []schemas.Column, sources []Source, draws func(i int) (*schemas.Draws, error)) error {
	index, err := json.Marshal(sources)
	if err != nil {
		return err
	}
	s := withMetadata(withUnits(schemas.DrawsSchema(columns)), sourcesKey, index)
	var add func(d *schemas.Draws, values [][]float64) error
	var out io.Closer
	if format == "arrow" {
		writer, startErr := ipc.NewFileWriter(&counter{Writer: w}, ipc.WithSchema(s))
		out, err, add = writer, startErr, func(d *schemas.Draws, values [][]float64) error { return writer.Write(batch(s, d, values)) }
	} else {
		writer, startErr := newParquet(w, s, true)
		out, err, add = writer, startErr, func(d *schemas.Draws, values [][]float64) error { return writeGroup(writer, d, values) }
	}
	for i := 0; i < len(sources) && err == nil; i++ {
		var d *schemas.Draws
		if d, err = draws(i); err == nil {
			err = add(d, Arranged(d, columns))
		}
	}
	if err != nil {
		return err
	}
	return out.Close()
}

// Arranged returns lp and then the given columns, with NaN in any that the draws lack.
func Arranged(d *schemas.Draws, columns []schemas.Column) [][]float64 {
	values := [][]float64{d.LP}
	for _, wanted := range columns {
		if i := slices.IndexFunc(d.Columns, func(c schemas.Column) bool { return c.Name == wanted.Name }); i >= 0 {
			values = append(values, d.Columns[i].Values)
		} else {
			values = append(values, slices.Repeat([]float64{math.NaN()}, len(d.LP)))
		}
	}
	return values
}

// counter gives the IPC writer the position that it asks for by seeking.
type counter struct {
	io.Writer
	position int64
}

func (c *counter) Write(p []byte) (int, error) {
	c.position += int64(len(p))
	return c.Writer.Write(p)
}

func (c *counter) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.New("a part is written from start to end")
	}
	return c.position, nil
}

func numbering(d *schemas.Draws) (chain, draw []int32) {
	length := len(d.LP) / d.Chains
	chain, draw = make([]int32, 0, len(d.LP)), make([]int32, 0, len(d.LP))
	for c := range d.Chains {
		for n := range length {
			chain, draw = append(chain, int32(c)), append(draw, int32(n))
		}
	}
	return chain, draw
}

func writeGroup(w *file.Writer, d *schemas.Draws, values [][]float64) error {
	group := w.AppendRowGroup()
	column, err := group.NextColumn()
	ids := slices.Repeat([]parquet.ByteArray{[]byte(d.Source)}, min(len(d.LP), 1024))
	for left := len(d.LP); left > 0 && err == nil; left -= len(ids) {
		_, err = column.(batchWriter[parquet.ByteArray]).WriteBatch(ids[:min(left, len(ids))], nil, nil)
	}
	chain, draw := numbering(d)
	err = errors.Join(err, writeColumn(group, chain, nil), writeColumn(group, draw, nil))
	for _, column := range values {
		err = errors.Join(err, writeColumn(group, column, nil))
	}
	return errors.Join(err, group.Close())
}

func batch(s *arrow.Schema, d *schemas.Draws, values [][]float64) arrow.Record {
	b := array.NewRecordBuilder(memory.DefaultAllocator, s)
	chain, draw := numbering(d)
	b.Field(0).(*array.StringBuilder).AppendValues(slices.Repeat([]string{d.Source}, len(d.LP)), nil)
	b.Field(1).(*array.Int32Builder).AppendValues(chain, nil)
	b.Field(2).(*array.Int32Builder).AppendValues(draw, nil)
	for i, column := range values {
		b.Field(firstDouble+i).(*array.Float64Builder).AppendValues(column, nil)
	}
	return b.NewRecord()
}

// firstDouble is the place of lp, after which every column is a quantity.
const firstDouble = 3
