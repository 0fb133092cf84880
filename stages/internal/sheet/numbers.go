package sheet

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/numeric"
)

// Curves is a table of numbers against one key column, in its rising order.
type Curves struct {
	// Key is the one of the keys that the table has.
	Key     string
	At      []float64
	Names   []string
	Columns [][]float64
}

// ReadCurves reads a whole table of numbers.
func ReadCurves(r io.Reader, keys ...string) (*Curves, error) {
	s, err := Read(r, keys...)
	if err != nil {
		return nil, err
	}
	c := &Curves{Key: keys[slices.IndexFunc(keys, func(key string) bool { return hasKey(s.Header, []string{key}) })]}
	key, err := Find(s.Header, c.Key)
	if err != nil {
		return nil, err
	}
	rows, err := s.numbers()
	if err != nil {
		return nil, err
	}
	if len(rows) < 2 {
		return nil, fmt.Errorf("it has %d rows, and needs at least 2", len(rows))
	}
	slices.SortStableFunc(rows, func(a, b []float64) int { return cmp.Compare(a[key], b[key]) })
	for i, name := range s.Header {
		column := make([]float64, len(rows))
		for n, row := range rows {
			if column[n] = row[i]; i == key && n > 0 && column[n] == column[n-1] {
				return nil, fmt.Errorf("%s %g is there twice", c.Key, column[n])
			}
		}
		switch {
		case i == key:
			c.At = column
		case name == "":
		case hasKey(c.Names, []string{name}):
			return nil, fmt.Errorf("there are two columns named %q", name)
		case schemas.CheckText(name) != nil:
			return nil, schemas.CheckText(name)
		default:
			c.Names, c.Columns = append(c.Names, strings.ToLower(name)), append(c.Columns, column)
		}
	}
	if len(c.Names) == 0 {
		return nil, fmt.Errorf("it has no column beside %s", c.Key)
	}
	return c, nil
}

func (s *Sheet) numbers() (rows [][]float64, err error) {
	for {
		row, err := s.Next()
		if err == io.EOF {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		values := make([]float64, len(row.Cells))
		for i, cell := range row.Cells {
			if s.Header[i] == "" { // a row index, or the gap after a last separator
				continue
			}
			if values[i], err = s.Number(cell); err == nil && !numeric.Finite(values[i]) {
				err = fmt.Errorf("%q is not finite", cell)
			}
			if err != nil {
				return nil, fmt.Errorf("%s, column %s: %w", row.Place, s.Header[i], err)
			}
		}
		rows = append(rows, values)
	}
}
