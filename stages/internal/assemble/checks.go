package assemble

import (
	"slices"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/inference/gibbs"
	"github.com/faintfit/faintfit/stages/internal/inference/posterior"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
	"github.com/faintfit/faintfit/stages/internal/physics/observation"
)

// checkLineTest refuses a line test that could not compare the model with and without its component.
func (b *builder) checkLineTest() {
	test := b.Fit.LineTest
	if test == nil || test.Component.Text == "" {
		return
	}
	c := b.findComponent(test.Component)
	if c == nil {
		return
	}
	hasFreeParameter := slices.ContainsFunc(b.Sources, func(source *model.Model) bool {
		return slices.ContainsFunc(source.Components[slices.Index(b.components, c)].Slots, b.slotIsFree)
	})
	without := b.Sources[0].Without(c.Name)
	hasBackground := slices.ContainsFunc(b.Data, func(d *observation.Dataset) bool { return d.Method != "none" })
	improper := b.Problem.Improper()

	at := test.Component.At
	switch {
	case c.kind.Role == model.Factor || !hasFreeParameter:
		b.faults.Add(at, "a line test needs an emitter or absorber with a free parameter, which %s is not", c.Name)
	case len(without.Terms) == 0 && !hasBackground:
		b.faults.Add(at, "without %s the model would give no counts at all", c.Name)
	case improper != nil:
		b.faults.Add(at, "a line test needs proper priors, and that of %s is not", improper.Name)
	}
}

// checkGibbs refuses a problem that is otherwise sound, if the fit asks for a Gibbs sampler that cannot take it.
func (b *builder) checkGibbs() {
	if b.Fit.Sampler.Method != "gibbs" || len(b.faults) > 0 {
		return
	}
	problem := b.Problem
	if link := b.Fit.Prior; b.checkOnly && link != nil && link.Method == schemas.PriorDensity {
		problem = &posterior.Problem{Joint: new(posterior.Joint)} // stands for the density that is yet to be fitted
	}
	if err := gibbs.Check(problem); err != nil {
		b.faults.Add(b.Fit.At, "fit %q cannot use the gibbs sampler: %v", b.Fit.Name, err)
	}
}

// edgeTolerance is the share of an energy by which a table may fall short of a band, to allow for rounded edges.
const edgeTolerance = 1e-4

// checkCoverage compares the energies of a component that is made from a table with those that a dataset needs.
func (b *builder) checkCoverage(inst instance, d *observation.Dataset) {
	if b.checkOnly || inst.kind.High == 0 {
		return
	}
	onePlusZ := 1.0
	if z := inst.redshift(); z != nil && !z.varies() {
		onePlusZ += z.value
	}
	low, high := inst.kind.Low/onePlusZ, inst.kind.High/onePlusZ
	shortOfBand := low > d.Low*(1+edgeTolerance) || high < d.High*(1-edgeTolerance)
	ofCovariates := inst.kind.Input == model.CovariateInput

	const text = "%s covers %.4g to %.4g keV as observed, and %s of %s runs from %.4g to %.4g keV"
	switch {
	case shortOfBand && ofCovariates:
		b.faults.Add(inst.At, text, inst.Table, low, high, "the band", d.Name, d.Low, d.High)
	case shortOfBand:
		b.warn(text, inst.Name, low, high, "the band", d.Name, d.Low, d.High)
	case ofCovariates:
		bins := d.Response
		last := len(bins.Lo) - 1
		if low > bins.Hi[0] || high < bins.Lo[last] {
			b.note(text+"; the table's end values are held beyond it",
				inst.Name, low, high, "the response", d.Name, bins.Lo[0], bins.Hi[last])
		}
	}
}
