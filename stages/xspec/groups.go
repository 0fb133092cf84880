package xspec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// joint is some data groups as one fit of one model.
type joint struct {
	*expander
	members []int
	// fitted has the datasets of those groups.
	fitted []*dataset
	// scaling has the constants that become the datasets' scale.
	scaling []*component
	// stretch has the free parameters that are a scale, with the fixed factor that this includes.
	stretch map[*parameter]float64
	// perDataset and overrides are the fit's keys of those names, and are filled in by modelNodes.
	perDataset []string
	overrides  map[*dataset][]Node
}

func (t *translator) join(groups []int) *joint {
	isOutside := func(d *dataset) bool { return !slices.Contains(groups, d.group) }
	j := &joint{
		expander:  t.newExpander(),
		members:   groups,
		fitted:    slices.DeleteFunc(slices.Clone(t.datasets), isOutside),
		overrides: map[*dataset][]Node{},
	}
	if !t.isSpare {
		j.findScaling()
	}
	return j
}

func (j *joint) isFree(p *parameter) bool { return p.free() && !j.frozen }

// freeIn lists the groups' free parameters in one place of a component.
func (j *joint) freeIn(c *component, k int) (free []*parameter) {
	for _, group := range j.members {
		if p := c.parameters[group][k]; j.isFree(p) {
			free = append(free, p)
		}
	}
	return free
}

// valueIn is parameter k of a component as one dataset has it. An emitter gives no light to a spectrum that has no
// response for its source.
func (j *joint) valueIn(d *dataset, c *component, k int) polynomial {
	p := c.parameters[d.group][k]
	if p.isAmplitude() && !d.sees(c) {
		return constant(0)
	}
	return j.expand(p)
}

// holds reports whether a dataset has a free parameter itself in that parameter's place.
func (j *joint) holds(d *dataset, p *parameter) bool {
	return j.valueIn(d, p.component, p.k).equals(j.expand(p))
}

// ownerOf returns the dataset after which a free parameter is named.
func (j *joint) ownerOf(p *parameter) *dataset {
	owns := func(d *dataset) bool { return d.group == p.group && d.sees(p.component) }
	return j.fitted[slices.IndexFunc(j.fitted, owns)]
}

// nameOf is what a tie calls a free parameter. A tie is followed in each dataset, so the view of one that holds the
// parameter needs no dataset's name. A nil view must suit them all.
func (j *joint) nameOf(p *parameter, view *dataset) string {
	_, isScale := j.stretch[p]
	lacksIt := func(d *dataset) bool { return !j.holds(d, p) }
	switch {
	case isScale:
		return j.ownerOf(p).name + ".scale"
	case p.component.isPileup():
		return j.ownerOf(p).name + "." + p.String()
	case view != nil && j.holds(view, p), !slices.ContainsFunc(j.fitted, lacksIt):
		return p.String()
	}
	return j.ownerOf(p).name + "." + p.String()
}

// tie writes a polynomial as a number or a tie.
func (j *joint) tie(a polynomial, view *dataset) string {
	i := slices.IndexFunc(a, func(m monomial) bool { return len(m.free) > 0 })
	if i < 0 {
		return number(a.value())
	}
	first := a[i].free[0]
	times := monomial{a[i].coefficient, a[i].free[1:]}
	if stretch, isScale := j.stretch[first]; isScale {
		times.coefficient /= stretch
	}
	text := "{same_as: " + j.nameOf(first, view)
	if factor := j.tie(polynomial{times}, view); factor != "1" {
		text += ", times: " + factor
	}
	if rest := slices.Delete(slices.Clone(a), i, i+1); len(rest) > 0 {
		text += ", plus: " + j.tie(rest, view)
	}
	return text + "}"
}

// setting writes parameter k of a component for the model, and overrides it in the datasets that differ.
func (j *joint) setting(c *component, k int) Node {
	free := j.freeIn(c, k)
	if len(free) == 0 {
		return j.fixedOrTied(c, k)
	}
	if len(free) > 1 {
		j.perDataset = append(j.perDataset, free[0].String())
	}
	hasOtherLimits := func(p *parameter) bool { return !j.canSharePrior(p, free[0]) }
	for _, d := range j.fitted {
		p := c.parameters[d.group][k]
		switch {
		case len(free) == 1 && j.holds(d, free[0]):
		case !j.isFree(p) || j.ownerOf(p) != d:
			j.override(d, c, k)
		case hasOtherLimits(p):
			own := j.priorNode([]*parameter{p})
			own.Key = p.String()
			j.overrides[d] = append(j.overrides[d], own)
		}
	}
	return j.priorNode(slices.DeleteFunc(slices.Clone(free), hasOtherLimits))
}

// canSharePrior reports whether two groups' parameters have the same limits, those that links set included.
func (j *joint) canSharePrior(p, q *parameter) bool {
	ofP, ofQ := j.priorOf(p), j.priorOf(q)
	isNarrowed := ofP != j.ownPrior(p) || ofQ != j.ownPrior(q)
	return p == q || p.Min == q.Min && p.Max == q.Max && (!isNarrowed || ofP == ofQ)
}

// priorNode gives some groups' free parameters one prior, which holds each one's own.
func (j *joint) priorNode(free []*parameter) Node {
	first := free[0]
	all := j.priorOf(first)
	var values []string
	for _, p := range free {
		own := j.priorOf(p)
		all = span{min(all.low, own.low), max(all.high, own.high), all.logarithmic && own.logarithmic}
		values = once(values, cmp.Or(p.replaced, saved(p.Parameter)))
	}
	node := Node{Key: first.name(), Value: j.priorText(all, first), Comment: strings.Join(values, "; ")}
	if j.band != nil {
		node.Comment = first.component.describe(first.k).Unit
	}
	return node
}

// priorText fixes a parameter whose limits leave it no room.
func (t *translator) priorText(s span, p *parameter) string {
	if s.low < s.high {
		return s.String()
	}
	t.warn("%s is fixed, since its limits leave it no room", p)
	return number(p.Value)
}

// fixedOrTied is setting for a parameter that no group has free. The model takes the first dataset's setting.
func (j *joint) fixedOrTied(c *component, k int) Node {
	first := j.fitted[0]
	p := c.parameters[first.group][k]
	if j.band != nil && p.name() == "redshift" {
		j.note("%s is 0; set it in the job", p)
	}
	value := j.valueIn(first, c, k)
	node := Node{Key: p.name(), Value: j.tie(value, nil), Comment: first.origin(p)}
	if !slices.ContainsFunc(j.fitted, func(d *dataset) bool { return !j.valueIn(d, c, k).equals(value) }) {
		return node
	}
	node.Value = j.tie(value, first)
	for _, d := range j.fitted {
		if j.tie(j.valueIn(d, c, k), d) != node.Value {
			j.override(d, c, k)
		}
	}
	return node
}

// override gives a dataset its own number or tie for parameter k of a component.
func (j *joint) override(d *dataset, c *component, k int) {
	p := c.parameters[d.group][k]
	node := Node{Key: p.String(), Value: j.tie(j.valueIn(d, c, k), nil), Comment: d.origin(p)}
	j.overrides[d] = append(j.overrides[d], node)
}

// origin says where a dataset's number or tie comes from, unless it was simply written so.
func (d *dataset) origin(p *parameter) string {
	switch {
	case p.isAmplitude() && !d.sees(p.component):
		return fmt.Sprintf("%s has no response for source %d", d.name, p.component.source)
	case p.link != nil:
		return p.linkText
	}
	return p.replaced
}

// modelNodes returns the model's keys.
func (j *joint) modelNodes() []Node {
	without := slices.Concat(j.scaling, j.absorbedFluxes(), j.pileups())
	components := Node{Key: "components"}
	for _, c := range j.used() {
		if slices.Contains(without, c) {
			continue
		}
		node := Node{Key: c.label, Children: []Node{{Key: "type", Value: c.built.Name}}}
		if !strings.EqualFold(c.written, c.built.Name) {
			node.Children[0].Comment = "from " + c.written
		}
		if c.table != "" {
			node.Children = append(node.Children, Node{Key: "table", Path: c.table})
		}
		if c.atomDB != "" {
			node.Children = append(node.Children, Node{Key: "atomdb", Path: c.atomDB})
		}
		for k := range c.starts {
			node.Children = append(node.Children, j.setting(c, k))
		}
		components.Children = append(components.Children, node)
	}
	return []Node{{Key: "formula", Value: j.formula.text(without)}, components}
}
