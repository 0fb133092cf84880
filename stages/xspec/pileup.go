package xspec

import (
	"slices"

	"github.com/faintfit/faintfit/stages/internal/physics/model"
	"github.com/faintfit/faintfit/stages/internal/physics/pileup"
)

// XSPEC's pileup is a component that acts on the whole model. In a job it is a setting of each dataset.

// mostPhotons is the parameter at which XSPEC cuts the sum over the photons in an event. A job has no such cut.
const mostPhotons = "max_ph"

// pileupType stands for faintfit's type, which pile-up does not have.
var pileupType = &model.Type{
	Name:   "pileup",
	Role:   model.Convolution,
	Params: append(pileup.Params[:], model.Param{Name: mostPhotons, Min: 1, Max: openLimit, Switch: true}),
}

func (c *component) isPileup() bool { return c.built == pileupType }

// turnsPileupOff reports whether the parameter is a frame time of 0, which leaves its data group without pile-up.
func (p *parameter) turnsPileupOff() bool {
	return p.component.isPileup() && p.name() == "frame_time" && p.Value == 0 && !p.free()
}

// pileups has one at most, once checkPileup has passed.
func (t *translator) pileups() []*component {
	return slices.DeleteFunc(t.used(), func(c *component) bool { return !c.isPileup() })
}

func (t *translator) checkPileup() {
	for _, c := range t.pileups() {
		switch {
		case t.band != nil:
			c.line.Refuse(&t.faults, "pileup is no part of a job's model; take it out, and set the dataset's `pileup`")
		case t.isSpare || len(t.formula) > 1 || t.formula[0][0].component != c:
			c.line.Refuse(&t.faults, "pileup is carried over only where it comes first, and acts on the whole model")
		default:
			t.note("pileup is a setting of each dataset, and takes events of any number of photons, whatever %s is",
				mostPhotons)
		}
	}
}

// pileupNodes returns a dataset's `pileup`, if it needs one.
func (j *joint) pileupNodes(d *dataset) (nodes []Node) {
	for _, c := range j.pileups() {
		if c.find(d.group, "frame_time").turnsPileupOff() {
			j.note("dataset %s has no pile-up, since its frame time is 0", d.name)
			continue
		}
		node := Node{Key: "pileup"}
		for _, p := range c.parameters[d.group] {
			switch {
			case p.name() == mostPhotons:
			case j.isFree(p) && j.ownerOf(p) == d:
				node.Children = append(node.Children, j.priorNode([]*parameter{p}))
			default:
				node.Children = append(node.Children, Node{Key: p.name(), Value: j.tie(j.expand(p), d)})
			}
		}
		nodes = append(nodes, node)
	}
	return nodes
}
