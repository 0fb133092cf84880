package assemble

import (
	"fmt"
	"math"
	"slices"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/physics/derive"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
	"github.com/faintfit/faintfit/stages/internal/physics/observation"
	"github.com/faintfit/faintfit/stages/internal/physics/pileup"
)

// FluxName is the derived quantity that every fit has.
const FluxName = "flux"

// derivedKind says how one kind of derived quantity is made. The parser has its own list, with each kind's keys.
type derivedKind struct {
	// build returns the quantity of m, which has the chosen emitters behind the absorbers that are kept.
	build func(d *deriver, m *model.Model) (derive.Quantity, bool)
	// folded is set where it is of the counts in a dataset's channels, and so includes the dataset's scale.
	folded bool
	// perDataset is set where it differs between datasets even if they share every parameter.
	perDataset bool
	// ofLines is set where it takes the lines, and not every emitter, unless the job chooses.
	ofLines bool
	// neverAbsorbed is set where it leaves out every absorber, whatever the job says.
	neverAbsorbed bool
}

var derivedKinds = map[string]derivedKind{
	"flux":             {build: (*deriver).flux},
	"photon_flux":      {build: (*deriver).photonFlux},
	"luminosity":       {build: (*deriver).luminosity},
	"counts":           {build: (*deriver).counts, folded: true, perDataset: true},
	"hardness":         {build: (*deriver).hardness, folded: true, perDataset: true},
	"equivalent_width": {build: (*deriver).equivalentWidth},
	"line_counts":      {build: (*deriver).lineCounts, ofLines: true, perDataset: true},
	"line_share":       {build: (*deriver).lineShare, ofLines: true},
	"temperature":      {build: (*deriver).temperature},
	"metallicity":      {build: (*deriver).metallicity, ofLines: true, neverAbsorbed: true},
}

// addDerived adds the job's derived quantities, after the default flux unless one of them takes its name.
func (b *builder) addDerived() {
	if len(b.Sources[0].Terms) == 0 { // the formula is at fault
		return
	}
	wanted := b.Fit.Derive
	if !slices.ContainsFunc(wanted, func(d schemas.Derived) bool { return d.Name == FluxName }) {
		flux := schemas.Derived{Name: FluxName, Kind: "flux", At: b.Fit.At}
		wanted = append([]schemas.Derived{flux}, wanted...)
	}
	for _, spec := range wanted {
		// The name does not depend on which datasets are absent, so that sources' columns line up.
		prefixed := spec.Dataset.Text == "" && b.differsByDataset(spec) && len(b.Fit.Datasets) > 1
		for _, i := range b.datasetsWithColumn(spec) {
			name := spec.Name
			if prefixed {
				name = b.Data[i].Name + "." + name
			}
			q, ok := b.deriveFor(i, spec)
			if b.columnIsTaken(name) {
				b.faults.Add(spec.At, "the draws already have a column named %q", name)
			} else if ok {
				q.Name = name
				b.Derived = append(b.Derived, q)
			}
		}
	}
}

func (b *builder) columnIsTaken(name string) bool {
	return slices.ContainsFunc(b.Free, func(f schemas.FreeParameter) bool { return f.Name == name }) ||
		slices.ContainsFunc(b.Derived, func(q derive.Quantity) bool { return q.Name == name })
}

// datasetsWithColumn lists the indexes of the datasets for each of which a quantity has its own column.
func (b *builder) datasetsWithColumn(spec schemas.Derived) []int {
	name := spec.Dataset.Text
	isAbsent := slices.Contains(b.Absent, name)
	if isAbsent && b.differsByDataset(spec) {
		b.note("%s is not derived, since it is of dataset %s", spec.Name, name)
		return nil
	}
	if name != "" && !isAbsent {
		i := slices.Index(b.present(), name)
		if i < 0 {
			b.faults.Add(spec.Dataset.At, "fit %q has no dataset %q%s",
				b.Fit.Name, name, schemas.Suggest(name, b.Fit.Datasets))
			return nil
		}
		return []int{i}
	}
	if !b.differsByDataset(spec) {
		return []int{0}
	}
	all := make([]int, len(b.Data))
	for i := range all {
		all[i] = i
	}
	return all
}

func (b *builder) differsByDataset(spec schemas.Derived) bool {
	return len(b.Fit.PerDataset)+len(b.Fit.Overrides) > 0 || derivedKinds[spec.Kind].perDataset
}

// deriver builds one derived quantity, as one dataset sees the model.
type deriver struct {
	*builder
	spec schemas.Derived
	kind derivedKind
	data *observation.Dataset
	// source is the dataset's whole model, with its scale if the quantity is folded.
	source *model.Model
	// pileup is the dataset's, or nil.
	pileup *pileup.Model
	// emitters names those that the job chose, if any, and without names the absorbers that it leaves out.
	emitters, without []string
}

// deriveFor returns a quantity, as yet with no name, for the dataset with index i. It is not ok after a fault.
func (b *builder) deriveFor(i int, spec schemas.Derived) (q derive.Quantity, ok bool) {
	emitters, emittersOK := b.componentsOfRole(spec.Components, "emitters", model.Role.Emits)
	without, withoutOK := b.componentsOfRole(spec.Without, "absorbers", isAbsorber)
	if !emittersOK || !withoutOK {
		return derive.Quantity{}, false
	}
	d := &deriver{
		builder:  b,
		spec:     spec,
		kind:     derivedKinds[spec.Kind],
		data:     b.Data[i],
		source:   b.Sources[i],
		pileup:   b.Problem.Parts[i].Pileup,
		emitters: emitters,
		without:  without,
	}
	if d.kind.build == nil { // in a Job that did not come from the parser
		return d.fail("unknown quantity %q", spec.Kind)
	}
	if d.kind.folded {
		d.source = b.Problem.Parts[i].Model.WithoutSky()
	}
	m := d.submodel(d.isChosen)
	if len(m.Terms) == 0 {
		return d.fail("model %q has no line", b.Fit.Model)
	}
	if !d.kind.folded && d.band().Low == 0 {
		return d.fail("a flux from 0 keV has no finite value for most spectra; start the band above 0")
	}
	q, ok = d.kind.build(d, m)
	q.Band = d.statedBand()
	return q, ok
}

// statedBand returns the band that tables print beside the quantity.
func (d *deriver) statedBand() schemas.QuantityBand {
	energies := func(b derive.Band) schemas.Range { return schemas.Range{schemas.Number(b.Low), schemas.Number(b.High)} }
	own := energies(derive.Band{Low: d.data.Low, High: d.data.High})
	switch d.spec.Kind {
	case "flux", "photon_flux", "line_share", "metallicity":
		return schemas.QuantityBand{KeV: energies(d.band())}
	case "luminosity":
		return schemas.QuantityBand{KeV: energies(d.band()), RestFrame: true}
	case "hardness":
		return schemas.QuantityBand{KeV: d.spec.Bands[0], HardKeV: d.spec.Bands[1]}
	case "line_counts":
		return schemas.QuantityBand{KeV: own}
	case "counts":
		if d.spec.Bands == nil {
			return schemas.QuantityBand{KeV: own}
		}
		return schemas.QuantityBand{KeV: d.spec.Bands[0]}
	}
	return schemas.QuantityBand{}
}

func isAbsorber(role model.Role) bool { return !role.Emits() && role != model.Factor }

// componentsOfRole checks a list of components, which messages call a list of what, and returns their names.
func (b *builder) componentsOfRole(list []schemas.Word, what string, allowed func(model.Role) bool) ([]string, bool) {
	var names []string
	for _, w := range list {
		c := b.findComponent(w)
		if c == nil {
			continue
		}
		if !allowed(c.kind.Role) {
			b.faults.Add(w.At, "%s is of type %s, and this list is of %s", c.Name, c.kind.Name, what)
			continue
		}
		names = append(names, c.Name)
	}
	return names, len(names) == len(list)
}

func (d *deriver) fault(format string, args ...any) {
	d.faults.Add(d.spec.At, "%s: %s", d.spec.Name, fmt.Sprintf(format, args...))
}

// fail records a fault, and returns what a kind's build does after one.
func (d *deriver) fail(format string, args ...any) (derive.Quantity, bool) {
	d.fault(format, args...)
	return derive.Quantity{}, false
}

// isChosen reports whether the quantity is of an emitter.
func (d *deriver) isChosen(emitter model.Component) bool {
	if d.emitters != nil {
		return slices.Contains(d.emitters, emitter.Name)
	}
	return !d.kind.ofLines || isLine(emitter)
}

func (d *deriver) isNotChosen(emitter model.Component) bool { return !d.isChosen(emitter) }

// submodel returns the source with only some emitters, behind the absorbers and convolutions that the job keeps.
func (d *deriver) submodel(keepEmitter func(model.Component) bool) *model.Model {
	absorbed := !d.spec.Unabsorbed && !d.kind.neverAbsorbed
	return d.source.Keeping(func(c model.Component) bool {
		if c.Type.Role.Emits() {
			return keepEmitter(c)
		}
		applies := absorbed || c.Type.Role == model.Convolution || c.IsAreaError()
		return applies && !slices.Contains(d.without, c.Name)
	})
}

// band returns the quantity's own band, or else the fit's.
func (d *deriver) band() derive.Band {
	if len(d.spec.Bands) == 0 {
		return d.fitBand()
	}
	return bandOf(d.spec.Bands[0])
}

// fitBand runs from the lowest to the highest energy of the datasets' bands, absent ones included.
func (b *builder) fitBand() derive.Band {
	band := derive.Band{Low: math.Inf(1)}
	for _, d := range b.Data {
		band.Low = min(band.Low, d.Low)
		band.High = max(band.High, d.High)
	}
	return b.withAbsentBands(band)
}

func bandOf(r schemas.Range) derive.Band {
	return derive.Band{Low: float64(r[0]), High: float64(r[1])}
}
