package report

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/figure"
)

func parentOf(fits []Fit, f Fit) int {
	return slices.IndexFunc(fits, func(other Fit) bool { return f.Spec.Prior != nil && other.Spec.Name == f.Spec.Prior.Fit })
}

// graph has a row for each fit: its datasets on the left, and on the right the way by which its prior came.
func graph(fits []Fit) *picture {
	const pitch, half, fitLeft, fitRight = 30.0, 10.0, 250.0, 440.0
	f := &figure.Figure{Width: 700, Height: pitch*float64(len(fits)) + 28}
	p := f.Add(0, 0, f.Width, f.Height, figure.Axis{High: f.Width}, figure.Axis{High: f.Height})
	p.NoAxes = true
	level := func(i int) float64 { return f.Height - 40 - pitch*float64(i) }
	stroke := figure.Stroke{Color: figure.Grey, Width: 1}
	arrow := func(x, y, direction float64, s figure.Stroke) {
		p.Line([]float64{x - 6*direction, x, x - 6*direction}, []float64{y + 3, y, y - 3}, s)
	}
	p.Text(110, f.Height-14, 0.5, "datasets")
	p.Text((fitLeft+fitRight)/2, f.Height-14, 0.5, "fit (model)")
	p.Text(510, f.Height-14, 0, "prior")
	for i, fit := range fits {
		y, fill := level(i), figure.Pale(figure.Blue, 0.22)
		if fit.Row.Status != schemas.StatusOK {
			fill = figure.Pale(figure.Red, 0.25)
		}
		p.Band([]float64{10, 210}, []float64{y - half, y - half}, []float64{y + half, y + half}, figure.Pale(figure.Grey, 0.18))
		p.Text(110, y, 0.5, figure.Shorten(strings.Join(fit.Spec.Datasets, ", "), 32))
		p.Line([]float64{210, fitLeft}, []float64{y, y}, stroke)
		arrow(fitLeft, y, 1, stroke)
		p.Band([]float64{fitLeft, fitRight}, []float64{y - half, y - half}, []float64{y + half, y + half}, fill)
		p.Text((fitLeft+fitRight)/2, y, 0.5, figure.Shorten(fit.Spec.Name+" ("+fit.Spec.Model+")", 34))
		link, words := fit.Spec.Prior, "the model's own"
		if link != nil {
			words = fmt.Sprintf("from %s, %s", figure.Shorten(cmp.Or(link.Fit, filepath.Base(link.Path)), 20), cmp.Or(link.Method, "as saved"))
		}
		p.Text(510, y, 0, words)
		if parent := parentOf(fits, fit); parent >= 0 {
			bend, carried := fitRight+14+9*float64(min(i-parent-1, 5)), figure.Stroke{Color: figure.Blue, Width: 1.2}
			p.Line([]float64{fitRight, bend, bend, fitRight}, []float64{level(parent) - 5, level(parent) - 5, y + 4, y + 4}, carried)
			arrow(fitRight, y+4, -1, carried)
		}
	}
	return &picture{name: "graph", figure: f, Caption: "What each fit is made from. A blue arrow carries one fit's posterior into another's prior."}
}

// chains draws the steps that lead to the end of each chain.
func chains(fits []Fit) (pictures []*picture) {
	done := slices.DeleteFunc(slices.Clone(fits), func(f Fit) bool { return f.Draws == nil })
	for i, last := range done {
		if parentOf(done, last) < 0 || slices.ContainsFunc(done, func(f Fit) bool { return parentOf(done, f) == i }) {
			continue
		}
		steps := []Fit{last}
		for parent := parentOf(done, last); parent >= 0; parent = parentOf(done, done[parent]) {
			steps = append(steps, done[parent])
		}
		slices.Reverse(steps)
		pictures = append(pictures, &picture{name: FileName(last.Spec.Name) + "/chain", figure: chain(steps),
			Caption: "The chain that ends in " + last.Spec.Name + ", step by step: medians with 68% (thick) and 90% (thin) intervals."})
	}
	return pictures
}

func chain(steps []Fit) *figure.Figure {
	last := steps[len(steps)-1]
	f, place := smallMultiples(len(last.Summary), 3)
	x := figure.Axis{Low: -0.5, High: float64(len(steps)) - 0.5}
	for i, step := range steps {
		if x.Names = append(x.Names, figure.Shorten(step.Spec.Name, 36/len(steps)+1)); len(steps) > 5 {
			x.Names[i] = fmt.Sprint(i + 1)
		}
	}
	for column, wanted := range last.Summary {
		var wide, narrow []figure.Cross
		var extent []float64
		for i, step := range steps {
			if k := slices.IndexFunc(step.Summary, func(r schemas.SummaryRow) bool { return r.Parameter == wanted.Parameter }); k >= 0 {
				q, at, reach := step.Summary[k].Quantiles, float64(i), min(0.03*float64(len(steps)), 0.4)
				wide = append(wide, figure.Cross{X: at, XLow: at - reach, XHigh: at + reach, Y: q[3], YLow: q[1], YHigh: q[5]})
				narrow, extent = append(narrow, figure.Cross{X: at, XLow: at, XHigh: at, Y: q[3], YLow: q[2], YHigh: q[4]}), append(extent, q[1], q[5])
			}
		}
		x.Label = label(wanted.Parameter, wanted.Unit, " ") + " by step"
		p := place(column, x, figure.Fitted("", last.scale(column), extent, 0))
		p.Crosses(narrow, figure.Stroke{Color: figure.Pale(figure.Blue, 0.6), Width: min(100/float64(len(steps)), 6)})
		p.Crosses(wide, figure.Stroke{Color: figure.Blue, Width: 0.9})
	}
	return f
}
