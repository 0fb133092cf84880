package ogip

import (
	"fmt"
	"strings"

	"github.com/faintfit/faintfit/stages/internal/fits"
)

// Area is an effective area in cm2.
type Area struct {
	Grid
	Values []float64
}

// ReadArea reads an ARF. Row, counted from 1, chooses among those of a Type II file.
func ReadArea(file []*fits.HDU, row int) (*Area, error) {
	found, err := extensions(file, KindArea)
	if err != nil {
		return nil, err
	}
	t, err := found[0].Table()
	if err != nil {
		return nil, err
	}
	response, err := t.Require("SPECRESP")
	if err != nil {
		return nil, err
	}
	cells := record{t, -1}
	if response.IsVector() {
		if t.Rows == 1 {
			row = 1
		}
		if row < 1 || row > t.Rows {
			return nil, t.Errorf("it is a Type II ARF of %d rows, and the dataset's row is not one of them", t.Rows)
		}
		cells.row = row - 1
	}
	var columns [3][]float64
	for i, name := range []string{"ENERG_LO", "ENERG_HI", "SPECRESP"} {
		if columns[i], err = cells.column(name); err == nil && i < 2 {
			err = toKeV(t, name, columns[i])
		}
		if err != nil {
			return nil, err
		}
	}
	values := columns[2]
	if len(values) != len(columns[0]) {
		return nil, t.Errorf("SPECRESP has %d values and ENERG_LO has %d", len(values), len(columns[0]))
	}
	if err := checkAll(t, "SPECRESP", values, "an area", isAmount); err != nil {
		return nil, err
	}
	if strings.HasPrefix(strings.ToLower(response.Unit), "m") { // m2, m^2 or m**2
		for j := range values {
			values[j] *= 1e4
		}
	}
	grid, rows, err := risingGrid(t, columns[0], columns[1], func(row int) bool { return values[row] == 0 })
	if err != nil {
		return nil, err
	}
	return &Area{grid, pick(values, rows)}, nil
}

// On returns the mean area in each bin of another grid, which the ARF must cover.
func (a *Area) On(grid Grid) ([]float64, error) {
	if a.Matches(grid) {
		return a.Values, nil
	}
	values, first := make([]float64, len(grid.Lo)), 0
	for j, lo := range grid.Lo {
		hi, covered := grid.Hi[j], 0.0
		for first < len(a.Lo) && a.Hi[first] <= lo {
			first++
		}
		for i := first; i < len(a.Lo) && a.Lo[i] < hi; i++ {
			overlap := min(hi, a.Hi[i]) - max(lo, a.Lo[i])
			covered += overlap
			values[j] += overlap * a.Values[i]
		}
		// Edges in single precision, or a first edge moved off zero, leave slivers uncovered.
		if covered <= 0 || hi-lo-covered > max(0.01*(hi-lo), 1e-6*hi) {
			return nil, fmt.Errorf("extension SPECRESP: its energies (%.6g to %.6g keV) do not cover the matrix's bin at %.6g to %.6g keV",
				a.Lo[0], a.Hi[len(a.Hi)-1], lo, hi)
		}
		values[j] /= covered
	}
	return values, nil
}
