package xspec

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/faintfit/faintfit/stages/internal/format/xcm"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
	"github.com/faintfit/faintfit/stages/internal/prior"
)

// XSPEC's limits are mostly meant as none at all. A limit that is open gives way to the component's default prior,
// widened to hold the saved value with room to spare. These set what is open, and how much room there is.
const (
	// openLimit is the least that XSPEC's components use to mean no limit.
	openLimit = 1000
	// openWidth is the same for a line's width, in keV.
	openWidth = 10
	// An amplitude's prior reaches this factor beyond its value, since absorption can hide that much.
	amplitudeRoom = 1000
	// Others reach this factor beyond it.
	room = 10
	// A line or an edge stays within this share of its energy, and a redshift of 1 + z, so as to stay the same feature.
	featureRoom = 0.2
	// A saved redshift above this is not one of motion, and stays positive.
	clearRedshift = 0.02
	// A break is broad, and may move by this factor.
	breakRoom = 3
	// A line's width may be at least this many keV, which is more than a CCD resolves.
	leastWidthRoom = 0.5
)

// span is the range of a prior.
type span struct {
	low, high   float64
	logarithmic bool
}

func (s span) String() string {
	kind := "uniform"
	if s.logarithmic {
		kind = "loguniform"
	}
	return fmt.Sprintf("{%s: %s}", kind, list(number(s.low), number(s.high)))
}

// rounded keeps two digits of an end that faintfit has chosen.
func rounded(x float64) float64 { return withDigits(x, 2) }

func withDigits(x float64, digits int) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return x
}

func (p *parameter) isAmplitude() bool { return p.component.emits() && p == p.component.last(p.group) }

// mayBeNegative reports whether faintfit lets the parameter change sign under Gaussian errors.
func (p *parameter) mayBeNegative() bool {
	return p.component.is(model.Factor) || p.component.is(model.Line) && p.isAmplitude()
}

// priorOf chooses the prior of a free parameter.
func (j *joint) priorOf(p *parameter) span {
	own := j.ownPrior(p)
	s := own
	for _, c := range j.used() {
		for _, tied := range slices.Concat(c.parameters...) {
			if tied.link != nil {
				s = j.keepMeaningful(s, p, tied)
			}
		}
	}
	if s != own {
		j.note("the prior of %s is narrowed, so that what is linked to it keeps a meaning", p)
	}
	return s
}

// keepMeaningful narrows the prior of p to where a parameter that follows it alone stays in range. XSPEC lets a link
// leave that range, but a job may not.
func (j *joint) keepMeaningful(s span, p, tied *parameter) span {
	// An end moves in by this share of itself, so that rounding cannot take the tie outside.
	const margin, digits = 1e-5, 7
	link := j.expand(tied)
	if !slices.Equal(link.free(), []*parameter{p}) || tied.component.built == nil {
		return s
	}
	var times, plus float64
	for _, m := range link {
		if len(m.free) > 0 {
			times = m.coefficient
		} else {
			plus = m.coefficient
		}
	}
	d := tied.component.describe(tied.k)
	if tied.mayBeNegative() && j.allGaussian() {
		d.Min = math.Inf(-1)
	}
	a, b := (d.Min-plus)/times, (d.Max-plus)/times
	if low := min(a, b); low > s.low {
		s.low = withDigits(low+margin*math.Abs(low), digits)
	}
	if high := max(a, b); high < s.high {
		s.high = withDigits(high-margin*math.Abs(high), digits)
	}
	return s
}

func (t *translator) ownPrior(p *parameter) span {
	d := p.component.describe(p.k)
	if t.band != nil {
		return t.defaultPrior(p, d)
	}
	if t.isFlux(p.component) {
		return span{rounded(p.Value / amplitudeRoom), rounded(p.Value * amplitudeRoom), true}
	}
	if p.mayBeNegative() && p.Min < 0 {
		if t.allGaussian() {
			reach := rounded(room * math.Abs(p.Value))
			if reach == 0 || p.component.is(model.Factor) {
				reach = max(reach, 1)
			}
			return span{low: max(p.Min, -reach), high: min(p.Max, reach)}
		}
		t.warn("%s could be negative in XSPEC, but not in a fit of Poisson counts", p)
	}
	return priorWithin(p.Parameter, d, p.isAmplitude(), p.component.table != "")
}

// priorWithin keeps the limits that say something, and replaces those that are open.
func priorWithin(p xcm.Parameter, d model.Param, isAmplitude, inTable bool) span {
	low, high := max(p.Min, d.Min), min(p.Max, d.Max)
	v := p.Value
	within := func(a, b float64, logarithmic bool) span {
		return span{max(low, rounded(a)), min(high, rounded(b)), logarithmic}
	}
	switch {
	case isAmplitude && v == 0:
		return within(min(d.Prior.A, high/amplitudeRoom), d.Prior.B, true)
	case isAmplitude:
		return within(min(d.Prior.A, v/amplitudeRoom), max(d.Prior.B, v*amplitudeRoom), true)
	case d.Name == "redshift" || d.Name == "z":
		if low == redshift.Min && v > clearRedshift {
			low = 0
		}
		if high < redshift.Max {
			return span{low, high, false}
		}
		return within(v-featureRoom*(1+v), v+featureRoom*(1+v), false)
	case d.Name == "fraction" && low == 0 && high == 1 && !inTable:
		return span{min(d.Prior.A, v), max(d.Prior.B, v), false} // of pile-up, where the default stops short of 1
	case inTable && !math.IsInf(high, 0):
		return span{low, high, low > 0 && high > openLimit*low}
	case d.Name == "factor" && high >= openLimit && v > 0:
		return within(v/room, v*room, true)
	case v > 0 && (d.Name == "energy" || strings.HasPrefix(d.Name, "break")):
		return locationPrior(v, low, high, d.Name == "energy")
	case (d.Name == "sigma" || d.Name == "fwhm") && high >= openWidth:
		return within(0, max(room*v/2, leastWidthRoom), false)
	case d.Name == "rel_refl" && v < 0:
		high = min(high, rounded(v/amplitudeRoom)) // at 0 the direct light would come back
	case d.Name == "rel_refl":
		low = max(low, 0)
	}
	s := span{low, high, d.Scale == model.Log && v > 0}
	if high >= openLimit {
		s.high = min(high, rounded(max(d.Prior.B, room*math.Abs(v), room*d.Typical)))
	}
	switch {
	case s.logarithmic && p.Min <= 0 && d.Prior.Kind == prior.LogUniform:
		s.low = max(low, rounded(min(d.Prior.A, v/room)))
	case s.logarithmic && p.Min <= 0:
		s.low = max(low, rounded(v/room))
	case low <= -openLimit:
		s.low = max(low, rounded(min(d.Prior.A, -room*math.Abs(v), -room*d.Typical)))
	}
	return s
}

// locationPrior is for the energy of a line, an edge or a break.
func locationPrior(v, low, high float64, sharp bool) span {
	s := span{low: low, high: high}
	nearLow, nearHigh := v/breakRoom, v*breakRoom
	if sharp {
		nearLow, nearHigh = v*(1-featureRoom), v*(1+featureRoom)
	}
	if low < v/room {
		s.low = rounded(nearLow)
	}
	if high > v*room {
		s.high = rounded(nearHigh)
	}
	return s
}

// defaultPrior is for a parameter that has no saved value.
func (t *translator) defaultPrior(p *parameter, d model.Param) span {
	switch {
	case d.Prior.Kind == prior.Uniform || d.Prior.Kind == prior.LogUniform:
		return span{d.Prior.A, d.Prior.B, d.Prior.Kind == prior.LogUniform}
	case d.Unit == "keV" && d.Multimodal:
		t.note("%s may be anywhere in the band; narrow its prior if you know where it is", p)
		return span{low: float64(t.band[0]), high: float64(t.band[1])}
	}
	return priorWithin(p.Parameter, d, false, p.component.table != "")
}

// saved describes a free parameter as XSPEC had it.
func saved(p xcm.Parameter) string {
	return fmt.Sprintf("saved %.6g, limits %.6g to %.6g", p.Value, p.Min, p.Max)
}
