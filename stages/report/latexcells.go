package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/assemble"
	"github.com/faintfit/faintfit/stages/summarize"
)

const (
	noteUnconverged = "The sampler did not converge, so these values are not reliable."
	noteMultimodal  = "The posterior has several modes, which one value and interval cannot describe."
	noteFailed      = "The fit failed."
	noteSkipped     = "The fit was skipped."
	noteUndetected  = `The source is not detected (below $%d\sigma$), so its parameters largely follow their priors.`
	noteFluxLimit   = `95\% upper limit, under a prior that is flat in flux.`
	notePiled       = `95\% upper limit, under the fit's priors: the posterior is piled against zero.`
	noteWide        = "The interval spans decades, and is given in brackets."
	noteMedian      = "The median, since the mean lies outside the interval."
)

// noValue fills the cell of a quantity that a fit lacks.
const noValue = `\ldots`

// latexCell is typeset text, with the notes that it refers to.
type latexCell struct {
	text  string
	notes []string
}

func (r *Result) undetected() bool { return r.Row.Significance < summarize.DetectionSigma }

// notes says what a reader must know of the fit as a whole.
func (r *Result) notes() (notes []string) {
	switch r.Row.Status {
	case schemas.StatusUnconverged:
		notes = append(notes, noteUnconverged)
	case schemas.StatusFailed:
		notes = append(notes, noteFailed)
	case schemas.StatusSkipped:
		notes = append(notes, noteSkipped)
	}
	if r.Multimodal {
		notes = append(notes, noteMultimodal)
	}
	if r.undetected() {
		notes = append(notes, fmt.Sprintf(noteUndetected, summarize.DetectionSigma))
	}
	return notes
}

// tableQuantity is what one row holds. Fluxes of different bands do not share a row.
type tableQuantity struct{ name, unit, band string }

func quantityOf(row schemas.SummaryRow) tableQuantity {
	return tableQuantity{row.Parameter, row.Unit, row.Band.String()}
}

// quantitiesOf merges the fits' quantities. One that earlier fits lack goes before the next that they have.
func quantitiesOf(fits []*Result) (all []tableQuantity) {
	for _, f := range fits {
		next := len(all)
		for _, row := range slices.Backward(schemas.WithoutAreaTerms(f.Summary)) {
			q := quantityOf(row)
			if known := slices.Index(all, q); known >= 0 {
				next = known
			} else {
				all = slices.Insert(all, next, q)
			}
		}
	}
	return all
}

func (q tableQuantity) label() string {
	if q.band == "" {
		return latexText(q.name)
	}
	return latexText(q.name) + " (" + strings.ReplaceAll(q.band, "-", "--") + ")"
}

// cells typesets the quantity in each fit, and returns the power of ten that has been taken out of them all.
func (q tableQuantity) cells(fits []*Result) (cells []latexCell, power int) {
	values := make([]*quotedValue, len(fits))
	var roundings []rounding
	for i, f := range fits {
		k := slices.IndexFunc(f.Summary, func(r schemas.SummaryRow) bool {
			return r.Parameter == q.name && quantityOf(r) == q
		})
		if k >= 0 {
			values[i] = f.quote(f.Summary[k])
		}
		if k >= 0 && !values[i].wide {
			roundings = append(roundings, values[i].rounding)
		}
	}
	power, shared := commonPower(roundings)
	for _, v := range values {
		switch {
		case v == nil:
			cells = append(cells, latexCell{text: noValue})
		case v.wide:
			cells = append(cells, latexCell{v.latexRange(power), append(v.notes, noteWide)})
		case shared || v.power == 0:
			v.power = power
			cells = append(cells, latexCell{"$" + v.latex() + "$", v.notes})
		default:
			cells = append(cells, latexCell{fmt.Sprintf(`$%s\times10^{%d}$`, v.latex(), v.power), v.notes})
		}
	}
	return cells, power
}

// quotedValue is a value with its interval, or an upper limit, which has only high.
type quotedValue struct {
	rounding
	centre, low, high float64
	isLimit           bool
	notes             []string
}

// quote chooses what to say of one of the fit's quantities.
func (r *Result) quote(row schemas.SummaryRow) *quotedValue {
	named := row.Parameter == assemble.FluxName || strings.HasSuffix(row.Parameter, "."+assemble.FluxName)
	isFlux := named && row.Unit == "erg/cm2/s"
	if isFlux && r.Row.FluxUpperLimit > 0 {
		return upperLimit(r.Row.FluxUpperLimit, noteFluxLimit)
	}
	// Where the test of detection gave the flux no limit, a quantile must not pass for one.
	tested := isFlux && !math.IsNaN(r.Row.Significance)
	if !tested && r.piledAgainstZero(row) {
		return upperLimit(row.Quantiles[q95], notePiled)
	}
	v := &quotedValue{centre: row.Estimate, low: row.Quantiles[q05], high: row.Quantiles[q95]}
	if v.low < v.high && (v.centre < v.low || v.centre > v.high) {
		v.centre = row.Quantiles[q50]
		v.notes = []string{noteMedian}
	}
	v.rounding = newRounding(v.centre, v.low, v.high)
	return v
}

// upperLimit has two digits.
func upperLimit(limit float64, note string) *quotedValue {
	first := powerOf(limit)
	r := rounding{first: first, last: first - 1}.withOwnPower()
	return &quotedValue{rounding: r, high: limit, isLimit: true, notes: []string{note}}
}

// latex writes the value for math mode. The errors lead to the rounded ends, which are those that a run prints.
func (v *quotedValue) latex() string {
	if v.isLimit {
		const slack = 1e-9 // a limit is rounded up, but not for the error of a division
		return "<" + v.mantissa(math.Ceil(v.high/math.Pow10(v.last)-slack))
	}
	centre := v.steps(v.centre)
	if v.low == v.high {
		return v.mantissa(centre)
	}
	above := v.mantissa(v.steps(v.high) - centre)
	below := v.mantissa(centre - v.steps(v.low))
	return fmt.Sprintf("%s^{+%s}_{-%s}", v.mantissa(centre), above, below)
}

// latexRange writes the value and both ends in full, in units of a power of ten.
func (v *quotedValue) latexRange(power int) string {
	each := func(value float64) string {
		value /= math.Pow10(power)
		r := twoDigits(value)
		if r.power == 0 {
			return "$" + r.text(value) + "$"
		}
		return fmt.Sprintf(`$%s\times10^{%d}$`, r.mantissa(r.steps(value)), r.power)
	}
	return fmt.Sprintf("%s (%s--%s)", each(v.centre), each(v.low), each(v.high))
}
