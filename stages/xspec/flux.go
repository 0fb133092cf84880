package xspec

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/faintfit/faintfit/stages/internal/format/xcm"
	"github.com/faintfit/faintfit/stages/internal/physics/derive"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
)

// flux is a cflux, a cpflux or a clumin. It scales what it acts on to a given flux. A job says the same with a free
// amplitude, and derives the flux. That amplitude is the norm of a lone emitter, or else a constant in its place.
type flux struct {
	*component
	inside  product
	outside []*component
	// emitter is the lone one whose norm takes over, or nil.
	emitter *component
	// valueUnknown is set where that norm's saved value cannot be worked out.
	valueUnknown bool
	// measures and comments are by group. A measure is the start of a derived quantity, such as "flux: [2, 10]".
	measures, comments []string
}

var errNoAtomDB = errors.New("AtomDB is needed to find the norm that gives it; name that with `xset APECROOT`")

func (t *translator) isFlux(c *component) bool {
	return slices.ContainsFunc(t.fluxes, func(f *flux) bool { return f.component == c })
}

// absorbedFluxes lists those that leave nothing in the formula.
func (t *translator) absorbedFluxes() (all []*component) {
	for _, f := range t.fluxes {
		if f.emitter != nil {
			all = append(all, f.component)
		}
	}
	return all
}

func isUnbuilt(c *component) bool { return c.built == nil }

func (t *translator) refuseFluxes() {
	for _, c := range t.components {
		if isUnbuilt(c) {
			c.line.Refuse(&t.faults, "%s is not needed: leave it out, and add it to the job's `derive`", c.name)
		}
	}
}

func (t *translator) replaceFluxes() {
	for _, c := range t.used() {
		if !isUnbuilt(c) {
			continue
		}
		f := &flux{component: c}
		f.inside, f.outside = t.formula.around(c)
		if err := t.replace(f); err != nil {
			c.line.Refuse(&t.faults, "%s: %v", c.label, err)
			return
		}
		t.fluxes = append(t.fluxes, f)
		t.note("%s is derived, and is not a log. Its prior is that of the amplitude which replaces it", c.label)
	}
}

func (t *translator) replace(f *flux) error {
	members := f.inside.members()
	emitters := slices.DeleteFunc(slices.Clone(members), func(c *component) bool { return !c.emits() })
	if len(emitters) == 0 || slices.ContainsFunc(members, isUnbuilt) {
		return errors.New("it must act on additive components, with no other flux among them")
	}
	if err := t.checkLinks(f); err != nil {
		return err
	}
	if len(emitters) == 1 && !t.isLinkedTo(emitters[0], len(emitters[0].starts)-1) {
		f.emitter = emitters[0]
	}
	var factors []float64
	for group := range t.groups {
		factor, err := t.factorOf(f, group)
		if errors.Is(err, errNoAtomDB) && f.emitter != nil && !t.frozen && !f.last(f.firstGroup).Frozen {
			f.valueUnknown = true // a free norm needs only its default prior
			factor, err = 1, nil
		}
		if err != nil {
			return err
		}
		factors = append(factors, factor)
	}
	for group, factor := range factors {
		if err := t.takeOver(f, group, factor); err != nil {
			return err
		}
	}
	if f.emitter == nil {
		t.becomeConstant(f, emitters)
	}
	return nil
}

// isLinkedTo reports whether a link joins parameter k of a component to anything but itself in another group.
func (t *translator) isLinkedTo(c *component, k int) bool {
	isIt := func(p *parameter) bool { return p != nil && p.component == c && p.k == k }
	var names func(link *xcm.Link) bool
	names = func(link *xcm.Link) bool {
		return link != nil && (isIt(t.target(link)) || names(link.Left) || names(link.Right))
	}
	for _, all := range t.parameters {
		for _, p := range all {
			if isIt(p) && p.link != nil && !isIt(t.target(p.link)) || !isIt(p) && names(p.link) {
				return true
			}
		}
	}
	return false
}

// checkLinks refuses what a derived quantity cannot do: hold a flux while the shape is fitted, or drive a parameter.
func (t *translator) checkLinks(f *flux) error {
	if t.frozen {
		// The values are known, and nothing is left that a link could move.
		for _, all := range t.parameters {
			for _, p := range all {
				p.link = nil
			}
		}
		return nil
	}
	if t.isLinkedTo(f.component, len(f.starts)-1) {
		return errors.New("its flux is linked with another parameter, which a derived quantity cannot be")
	}
	x := t.newExpander()
	for group, own := range f.parameters {
		var shape []*parameter
		for _, c := range f.inside.members() {
			for _, p := range c.parameters[group] {
				shape = append(shape, x.expand(p).free()...)
			}
		}
		for _, p := range own[:len(own)-1] {
			if len(x.expand(p).free()) > 0 {
				return fmt.Errorf("%s is free, but must be a number", p)
			}
		}
		flux := f.last(group)
		ownShape := slices.ContainsFunc(shape, func(p *parameter) bool { return p.group == group })
		if len(x.expand(flux).free()) == 0 && len(shape) > 0 || flux.link != nil && ownShape {
			return errors.New("its flux is held while the shape is fitted, which a derived quantity cannot be; " +
				"thaw or untie it")
		}
	}
	return nil
}

// factorOf returns the number by which XSPEC multiplies what f acts on, at the saved values.
func (t *translator) factorOf(f *flux, group int) (float64, error) {
	low, high := f.find(group, "Emin").Value, f.find(group, "Emax").Value
	if !(0 < low && low < high) {
		return 0, fmt.Errorf("%g to %g keV is no band", low, high)
	}
	band, bandText := derive.Band{Low: low, High: high}, list(number(low), number(high))
	given := f.last(group).Value
	wanted := math.Pow(10, given)
	quantityOf, measure := derive.Flux, "flux: "+bandText
	switch f.name {
	case "cpflux":
		wanted = given
		quantityOf, measure = derive.PhotonFlux, "photon_flux: "+bandText
	case "clumin":
		z := f.find(group, "redshift").Value
		cosmology, isFlat := t.cosmology()
		if z <= 0 || !isFlat {
			return 0, errors.New("a luminosity needs a redshift above 0, and a flat universe in `cosmo`")
		}
		quantityOf = func(m *model.Model, b derive.Band) derive.Quantity {
			return derive.Luminosity(m, b, nil, z, cosmology)
		}
		measure = fmt.Sprintf("luminosity: %s, redshift: %s, absorbed: true", bandText, number(z))
	}
	f.measures = append(f.measures, measure)
	f.comments = append(f.comments, fmt.Sprintf("saved %.6g", wanted))

	m, values, err := atSavedValues(f.inside, group)
	if err != nil {
		return 0, err
	}
	columns, err := derive.Columns([]derive.Quantity{quantityOf(m, band)}, values, [][]float64{{values[0]}}, false)
	if err != nil {
		return 0, err
	}
	factor := wanted / columns[0][0]
	if !(factor > 0) || math.IsInf(factor, 0) {
		return 0, fmt.Errorf("what it acts on cannot be scaled to %g from %g to %g keV", wanted, low, high)
	}
	return factor, nil
}

// atSavedValues builds a product as one group has it.
func atSavedValues(p product, group int) (*model.Model, []float64, error) {
	members := p.members()
	var components []model.Component
	var values []float64
	for _, c := range members {
		if c.built.Eval == nil && c.built.Convolve == nil {
			return nil, nil, errNoAtomDB
		}
		built := model.Component{Name: c.label, Type: c.built, Redshift: -1}
		for _, d := range c.built.Params {
			built.Slots = append(built.Slots, len(values))
			values = append(values, d.Default)
		}
		for k, own := range c.parameters[group] {
			i := slices.IndexFunc(c.built.Params, func(d model.Param) bool { return d.Name == c.starts[k].name })
			if i >= 0 {
				values[built.Slots[i]] = own.Value
				continue
			}
			built.Redshift = len(values)
			values = append(values, own.Value)
		}
		components = append(components, built)
	}
	var products [][]int
	for _, term := range p.multipliedOut() {
		var indices []int
		for _, c := range term {
			indices = append(indices, slices.Index(members, c))
		}
		products = append(products, indices)
	}
	m, err := model.New(components, products)
	return m, values, err
}

// takeOver makes an amplitude do the work of one group's flux.
func (t *translator) takeOver(f *flux, group int, factor float64) error {
	const fluxDigits = 7 // one more than XSPEC saves
	given := f.last(group)
	amplitude, value := given, factor
	if f.emitter != nil {
		amplitude = f.emitter.last(group)
		value *= amplitude.Value
	}
	link := given.link
	if link != nil {
		leader := t.target(link).group
		if f.measures[leader] != f.measures[group] {
			return errors.New("its flux is linked between data groups whose bands differ")
		}
		if f.emitter != nil {
			link = t.linkTo(f.emitter.last(leader))
		}
	}
	if start := f.starts[given.k]; given.free() && !t.frozen && (given.Min > start.Min || given.Max < start.Max) {
		t.warn("the limits of %s, %g to %g, are not carried over", given, given.Min, given.Max)
	}
	amplitude.replaced = fmt.Sprintf("%.6g gives the saved %s of %.6g", value, f.starts[given.k].name, given.Value)
	if f.valueUnknown {
		amplitude.replaced = "free, in place of " + given.String()
	}
	amplitude.Parameter = xcm.Parameter{Value: withDigits(value, fluxDigits), Max: math.Inf(1), Frozen: given.Frozen}
	amplitude.link = link
	amplitude.linkText = ""
	amplitude.line = given.line
	return nil
}

func (t *translator) linkTo(p *parameter) *xcm.Link {
	for name, all := range t.parameters {
		if i := slices.Index(all, p); i >= 0 {
			return &xcm.Link{Model: name, Index: i + 1}
		}
	}
	return nil
}

// becomeConstant leaves f in the formula as a factor. Some norm must then be fixed, as XSPEC's manual asks too.
func (t *translator) becomeConstant(f *flux, emitters []*component) {
	for group := range f.parameters {
		factor := f.last(group)
		factor.k = 0
		f.parameters[group] = []*parameter{factor}
	}
	f.built = model.Constant
	f.starts = []start{{name: "factor"}}
	x := t.newExpander()
	isFixed := func(c *component) bool { return len(x.expand(c.last(c.firstGroup)).free()) == 0 }
	first := emitters[0].last(f.firstGroup)
	if !slices.ContainsFunc(emitters, isFixed) && first.free() && first.Value != 0 {
		first.Frozen = true
		t.note("%s is fixed, since the factor of %s does the same work", first, f.label)
	}
	t.note("%s is a constant in the formula, and the norms that it acts on are to be multiplied by it", f.label)
}

// derivedNodes returns a quantity for each flux, or for each of its groups if their bands differ.
func (j *joint) derivedNodes() (nodes []Node) {
	for _, f := range j.fluxes {
		var emitters, without []string
		for _, c := range f.inside.members() {
			if c.emits() {
				emitters = append(emitters, c.label)
			}
		}
		for _, c := range f.outside {
			switch {
			case c.isPileup():
			case !c.is(model.Factor) && !j.isFlux(c):
				without = append(without, c.label)
			case !slices.Contains(j.scaling, c):
				j.warn("the derived %s includes the factor %s, which XSPEC's leaves out", f.label, c.label)
			}
		}
		keys := ", components: " + list(emitters...)
		if without != nil {
			keys += ", without: " + list(without...)
		}
		first := j.members[0]
		if !slices.ContainsFunc(j.members, func(group int) bool { return f.measures[group] != f.measures[first] }) {
			value := "{" + f.measures[first] + keys + "}"
			nodes = append(nodes, Node{Key: f.label, Value: value, Comment: f.comments[first]})
			continue
		}
		for _, group := range j.members {
			nodes = append(nodes, Node{
				Key:     fmt.Sprintf("%s_group%d", f.label, group+1),
				Value:   fmt.Sprintf("{%s%s, dataset: %s}", f.measures[group], keys, j.firstOf(group).name),
				Comment: f.comments[group],
			})
		}
	}
	return nodes
}
