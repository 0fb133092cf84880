package xspec

import (
	"fmt"
	"slices"

	"github.com/faintfit/faintfit/stages/internal/physics/model"
)

// findScaling picks the constants before the whole model that differ between groups, or that a cflux leaves out.
func (j *joint) findScaling() {
	if len(j.formula) != 1 {
		return
	}
	for i, f := range j.formula[0] {
		c := f.component
		if c == nil || !c.is(model.Factor) || c.name != "constant" {
			continue
		}
		first := j.expand(c.last(j.members[0]))
		differs := func(group int) bool { return !first.equals(j.expand(c.last(group))) }
		beforeFlux := slices.ContainsFunc(j.formula[0][i:].members(), j.isFlux)
		insideFlux := slices.ContainsFunc(j.formula[0][:i].members(), j.isFlux)
		if slices.ContainsFunc(j.members, differs) || beforeFlux && !insideFlux {
			j.addToScale(c)
		}
	}
}

// addToScale leaves a constant in the model if a scale would then be a product of two free parameters.
func (j *joint) addToScale(c *component) {
	scaling := append(slices.Clone(j.scaling), c)
	stretch := map[*parameter]float64{}
	for _, group := range j.members {
		scale := j.productOf(scaling, group)
		for _, each := range scaling {
			p := each.last(group)
			if !j.isFree(p) {
				continue
			}
			if len(scale) != 1 || len(scale[0].free) != 1 {
				return
			}
			stretch[p] = scale[0].coefficient
		}
	}
	j.scaling = scaling
	j.stretch = stretch
}

func (j *joint) productOf(constants []*component, group int) polynomial {
	total := constant(1)
	for _, c := range constants {
		total = total.times(j.expand(c.last(group)))
	}
	return total
}

// scaleNodes returns a dataset's `scale`, if it needs one.
func (j *joint) scaleNodes(d *dataset) []Node {
	if j.scaling == nil {
		return nil
	}
	node := Node{Key: "scale", Value: j.tie(j.productOf(j.scaling, d.group), d)}
	node.Comment = fmt.Sprintf("the constant of data group %d", d.group+1)
	for _, c := range j.scaling {
		p := c.last(d.group)
		if stretch, isScale := j.stretch[p]; isScale && d == j.ownerOf(p) {
			s := j.priorOf(p)
			ends := []float64{s.low * stretch, s.high * stretch}
			node.Value = span{slices.Min(ends), slices.Max(ends), s.logarithmic && stretch > 0}.String()
			node.Comment = saved(p.Parameter)
			if stretch != 1 {
				node.Comment += ", times the fixed " + number(stretch)
			}
		}
	}
	return []Node{node}
}
