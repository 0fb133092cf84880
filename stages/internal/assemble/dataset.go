package assemble

import (
	"slices"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/inference/posterior"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
	"github.com/faintfit/faintfit/stages/internal/physics/observation"
)

// datasetModel is all that is fitted to one dataset.
type datasetModel struct {
	data *observation.Dataset
	spec *schemas.Dataset
	// instances has one for each of the model's components, in their order.
	instances   []instance
	calibration calibration
	// pileup has a variable for each of pileup.Params, or is nil.
	pileup []*variable
	// area is the error of the effective area, or nil.
	area *instance
	// sky and particles are those of a `model` background. skyScale is nil unless it has one.
	sky, particles backgroundPart
	skyScale       *variable
	// background is nil unless it is fitted, and scale is nil unless the dataset has one.
	background *instance
	scale      *variable
}

// instance is a component as one dataset sees it, with a variable for each of its params.
type instance struct {
	*component
	variables []*variable
}

// redshift returns the variable that holds the instance's redshift, or nil if it cannot have one.
func (inst instance) redshift() *variable {
	if len(inst.variables) == len(inst.kind.Params) {
		return nil
	}
	return inst.variables[len(inst.kind.Params)].root()
}

// withSlots returns the instance as the model package knows it. The slots must have been numbered.
func (inst instance) withSlots() model.Component {
	c := model.Component{Name: inst.Name, Type: inst.kind, Redshift: noSlot, Ties: inst.ties()}
	for _, v := range inst.variables[:len(inst.kind.Params)] {
		c.Slots = append(c.Slots, v.leadingSlot())
	}
	if z := inst.redshift(); z != nil && (z.varies() || z.value != 0) {
		c.Redshift = z.leadingSlot()
	}
	return c
}

const noSlot = -1

// declareVariables declares the model's parameters, and then each dataset's own. That is the order of the columns.
func (b *builder) declareVariables() {
	for _, data := range b.Data {
		b.datasets = append(b.datasets, &datasetModel{data: data, spec: b.Job.Dataset(data.Name)})
	}
	perDataset := b.perDatasetNames()
	for _, c := range b.components {
		b.declareComponent(c, perDataset)
	}
	for _, d := range b.datasets {
		b.declarePileup(d)
		b.declareScale(d)
		b.declareCalibration(d)
		b.declareSky(d, perDataset)
		b.declareParticles(d)
		b.declareBackground(d)
	}
}

// perDatasetNames lists the parameters that differ between datasets. A component's name stands for all of its own.
func (b *builder) perDatasetNames() []string {
	var names, known []string
	for _, c := range b.allComponents() {
		known = append(known, c.parameterNames()...)
		if slices.ContainsFunc(b.Fit.PerDataset, func(w schemas.Word) bool { return w.Text == c.Name }) {
			names = append(names, c.parameterNames()...)
		}
	}
	for _, w := range b.Fit.PerDataset {
		name := b.canonicalName(w.Text)
		if slices.Contains(known, name) {
			names = append(names, name)
		} else if !slices.ContainsFunc(b.allComponents(), func(c *component) bool { return c.Name == w.Text }) {
			b.faults.Add(w.At, "model %q has no parameter %q%s", b.Fit.Model, w.Text, schemas.Suggest(w.Text, known))
		}
	}
	return names
}

// declareComponent gives each dataset an instance of c.
func (b *builder) declareComponent(c *component, perDataset []string) {
	variables := make([][]*variable, len(b.datasets))
	for k, name := range c.parameterNames() {
		for i, d := range b.datasets {
			declared := b.declarationOf(c, k, d.data, slices.Contains(perDataset, name))
			variables[i] = append(variables[i], b.declare(declared))
		}
	}
	for i, d := range b.datasets {
		d.instances = append(d.instances, instance{component: c, variables: variables[i]})
	}
}

// declarationOf describes parameter k of a component, as one dataset sees it.
func (b *builder) declarationOf(c *component, k int, data *observation.Dataset, perDataset bool) declaration {
	name := c.parameterName(k)
	d := declaration{
		name:    name,
		key:     name,
		dataset: data.Name,
		param:   c.params[k],
		setting: c.settings[k],
		at:      c.At,
	}
	if own := b.overrides[data.Name+"."+name]; own != nil {
		d.setting = own
		perDataset = true
	}
	if perDataset {
		d.name = data.Name + "." + name
	}
	// A tie is followed in each dataset, since what it points to may differ between them.
	tied := d.setting != nil && d.setting.SameAs != ""
	if perDataset || tied {
		d.key = data.Name + "." + name
	}
	if k == 0 && (c.kind.Role == model.Line || c.kind.Role == model.Factor) {
		d.sign = signIn(b.Data...)
		if perDataset || tied {
			d.sign = signIn(data)
		}
	}
	if k == 0 && c.kind.Role.Emits() {
		d.amplitude = amplitudeOf(c.kind.Role)
		d.countUnit = b.totalPeakArea()
		if perDataset {
			d.countUnit = data.PeakArea
		}
	}
	return d
}

func amplitudeOf(emitter model.Role) string {
	if emitter == model.Line {
		return lineAmplitude
	}
	return normAmplitude
}

func (b *builder) totalPeakArea() float64 {
	total := 0.0
	for _, d := range b.Data {
		total += d.PeakArea
	}
	return total
}

func (b *builder) declareScale(d *datasetModel) {
	if d.spec.Scale == nil {
		return
	}
	name := d.data.Name + ".scale"
	d.scale = b.declare(declaration{
		name:    name,
		key:     name,
		dataset: d.data.Name,
		param:   model.Constant.Params[0],
		setting: d.spec.Scale,
		sign:    signIn(d.data),
	})
}

// sourceModel returns a dataset's model before its scale. After a fault in the formula, it has no terms.
func (b *builder) sourceModel(d *datasetModel) *model.Model {
	var components []model.Component
	for _, inst := range d.instances {
		components = append(components, inst.withSlots())
		b.checkCoverage(inst, d.data)
	}
	source, err := model.New(components, b.products)
	if err != nil {
		b.faults.Add(b.jobModel().Formula.At, "formula: %v", err)
		return &model.Model{Components: components}
	}
	return source
}

func (b *builder) makePart(d *datasetModel, source *model.Model) posterior.Part {
	part := posterior.Part{
		Name:       d.data.Name,
		Data:       d.data.Observation,
		Model:      source,
		Pileup:     d.pileupModel(),
		Background: b.makeBackground(d),
	}
	if d.scale != nil {
		part.Model = source.Times(d.scale.expression())
	}
	part.Model = d.withAreaError(part.Model)
	b.calibrate(d, &part)
	return part
}
