package xspec

import (
	"fmt"
	"math"
	"slices"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/format/xcm"
)

// These bound the work that a script can ask for, far above any real fit's.
const (
	mostParameters = 20000
	mostTerms      = 1000
)

// parameter is one of a component's, in one data group.
type parameter struct {
	xcm.Parameter
	// line is the last that set it.
	line      xcm.Line
	component *component
	// k is its place in the component, and group counts from 0.
	k, group int
	// link is nil unless it follows others. linkText is that link as it was written.
	link     *xcm.Link
	linkText string
	// replaced is set where it stands for the flux of a cflux, and says so.
	replaced string
}

func (p *parameter) name() string   { return p.component.starts[p.k].name }
func (p *parameter) String() string { return p.component.label + "." + p.name() }

func (p *parameter) free() bool { return p.link == nil && !p.Frozen }

// readModels makes the components of every model, and gives them the values that follow its command.
func (t *translator) readModels() {
	if len(t.session.Models) == 0 {
		t.faults.Add(schemas.Place{File: t.script}, "it has no `model`; for spectra alone, use `faintfit init`")
		return
	}
	var written []sum
	for _, m := range t.session.Models {
		written = append(written, t.readSum(m.Expression, m))
	}
	if len(t.faults) > 0 {
		return
	}
	if t.assumed == nil {
		t.assumed = slices.MinFunc(t.session.Models, func(a, b *xcm.Model) int { return a.Source - b.Source })
	}
	t.countGroups()
	if len(t.faults) > 0 {
		return
	}
	for i, m := range t.session.Models {
		members := product{{bracket: written[i]}}.members()
		each := countParameters(members)
		groups := t.groupsOf(m.Source)
		if groups == nil {
			groups = groupsByLines(m, each)
		}
		if len(t.session.Spectra) == 0 && m == t.assumed {
			t.groups = len(groups)
		}
		if max(t.groups, len(groups))*each > mostParameters || written[i].terms() > mostTerms {
			m.Refuse(&t.faults, "the model is too large")
			return
		}
		t.declare(m, members, groups)
		t.enter(m, len(groups))
		if t.isUsed(m) {
			t.formula = append(t.formula, t.arrange(written[i], m.Line)...)
		}
	}
	if len(t.formula) == 0 && len(t.faults) == 0 {
		t.session.Models[0].Refuse(&t.faults, "no spectrum has a response for the source of this model")
	}
}

func countParameters(components []*component) (count int) {
	for _, c := range components {
		count += len(c.starts)
	}
	return count
}

func isBlank(e xcm.Entry) bool { return e.Text == "" }

func withoutBlanks(entries []xcm.Entry) []xcm.Entry {
	return slices.DeleteFunc(slices.Clone(entries), isBlank)
}

func (t *translator) countGroups() {
	t.groups = 1
	used := map[int]bool{}
	for _, s := range t.session.Spectra {
		t.groups = max(t.groups, s.Group)
		used[s.Group] = true
	}
	for _, s := range t.session.Spectra {
		if s.Group > len(used) {
			s.Refuse(&t.faults, "there is a data group %d, but not all those before it have a spectrum", s.Group)
		}
	}
}

// groupsByLines lists as many groups as a model with no spectra has lines for.
func groupsByLines(m *xcm.Model, parametersEach int) []int {
	each := max(parametersEach, 1)
	return firstGroups(max((len(withoutBlanks(m.Entries))+each-1)/each, 1))
}

// declare gives each group its parameters. As in XSPEC, those of later groups start linked to the first's, and only
// the groups that the model reaches are numbered. The others' stay linked.
func (t *translator) declare(m *xcm.Model, components []*component, reached []int) {
	var numbered []*parameter
	for group := range max(t.groups, len(reached)) {
		index := 0
		for _, c := range components {
			var own []*parameter
			for k, s := range c.starts {
				index++
				p := &parameter{Parameter: s.Parameter, line: m.Line, component: c, k: k, group: group}
				if group != reached[0] {
					p.link = &xcm.Link{Model: m.Name, Index: index}
				}
				own = append(own, p)
			}
			c.parameters = append(c.parameters, own)
			c.firstGroup = reached[0]
			if slices.Contains(reached, group) {
				numbered = append(numbered, own...)
			}
		}
	}
	t.parameters[m.Name] = numbered
}

// enter applies the lines that follow a model's command.
func (t *translator) enter(m *xcm.Model, groups int) {
	all := t.parameters[m.Name]
	entries := m.Entries
	// An empty line takes a default, unless the lines that are not empty are all that the model takes.
	if filled := withoutBlanks(entries); len(filled) >= len(all) || len(entries) > len(all) && looksSaved(filled) {
		entries = filled
	}
	if len(entries) > len(all) {
		entries[len(all)].Refuse(&t.faults, "the model has %d parameters in %d data group(s), but more lines follow it",
			len(all), groups)
		return
	}
	each := len(all) / groups
	if len(entries) > 0 && !m.Defaulted && len(entries)%max(each, 1) != 0 && looksSaved(entries) {
		m.Refuse(&t.faults, "the model has %d parameters in each data group, but %d lines follow it; "+
			"if the rest are to keep their defaults, end them with /*", each, len(entries))
		return
	}
	for i, entry := range entries {
		t.set(all[i], entry)
	}
	if len(entries) < each && t.band == nil {
		t.note("line %d: parameters with no line of their own start at XSPEC's defaults", m.At.Line)
	}
}

// looksSaved reports whether entries look as `save` writes them, and so should be one for each parameter.
func looksSaved(entries []xcm.Entry) bool {
	const savedNumbers = 6
	full := func(e xcm.Entry) bool { return len(e.Numbers) == savedNumbers }
	return slices.ContainsFunc(entries, full) && !slices.ContainsFunc(entries, isBlank)
}

// set applies one line to a parameter. A value ends a link.
func (t *translator) set(p *parameter, e xcm.Entry) {
	switch {
	case e.Link != nil:
		p.link = e.Link
		p.linkText = e.Text
	case len(e.Numbers) == 0:
		return
	default:
		if !math.IsNaN(e.Numbers[0]) {
			p.link = nil
		}
		p.Set(e.Numbers)
	}
	p.line = e.Line
}

// editParameters follows newpar, freeze, thaw and untie, in the script's order.
func (t *translator) editParameters() {
	for _, m := range t.session.Models {
		all := t.parameters[m.Name]
		for _, edit := range m.Edits {
			if edit.Last == xcm.OpenEnd {
				edit.Last = max(len(all), edit.First)
			}
			if edit.Last > len(all) {
				edit.Refuse(&t.faults, "the model has only %d parameters", len(all))
				continue
			}
			for _, p := range all[edit.First-1 : edit.Last] {
				t.edit(p, edit)
			}
		}
	}
}

func (t *translator) edit(p *parameter, edit xcm.Edit) {
	switch edit.Action {
	case xcm.Newpar:
		t.set(p, edit.Entry)
	case xcm.Freeze, xcm.Thaw:
		p.Frozen = edit.Action == xcm.Freeze
		if p.link != nil {
			t.warn("line %d: %s is linked, and stays so", edit.At.Line, p)
		}
	case xcm.Untie:
		if p.link == nil {
			return
		}
		p.Value = t.newExpander().expand(p).value()
		p.link = nil
		p.line = edit.Line
	}
}

// evaluateAll gives each linked parameter its value, and checks that every value has a meaning.
func (t *translator) evaluateAll() {
	for _, c := range t.components {
		for _, group := range c.parameters {
			for _, p := range group {
				if c.built != nil && c.describe(p.k).Switch {
					p.Frozen = true
				}
			}
		}
	}
	x := t.newExpander()
	x.allFixed = true
	for _, c := range t.used() {
		for _, group := range c.parameters {
			for _, p := range group {
				p.Value = x.expand(p).value()
				p.snapToLimit()
				if err := p.check(); err != nil && len(t.faults) == 0 {
					p.line.Refuse(&t.faults, "%v", err)
				}
			}
		}
	}
}

// snapToLimit mends a value that was on a limit, and that the six digits of `save` have put just outside it.
func (p *parameter) snapToLimit() {
	const savedPrecision = 1e-5
	if p.component.built == nil || p.mayBeNegative() {
		return
	}
	d := p.component.describe(p.k)
	if inside := min(max(p.Value, d.Min), d.Max); inside != p.Value && math.Abs(inside/p.Value-1) < savedPrecision {
		p.Value = inside
		p.Min, p.Max = min(p.Min, inside), max(p.Max, inside)
	}
}

func (p *parameter) check() error {
	switch {
	case math.IsNaN(p.Value) || math.IsInf(p.Value, 0):
		return fmt.Errorf("the link of %s gives no number", p)
	case p.free() && (p.Value < p.Min || p.Value > p.Max):
		return fmt.Errorf("%s is %g, which is outside its limits of %g to %g", p, p.Value, p.Min, p.Max)
	case p.component.built == nil || p.mayBeNegative() || p.turnsPileupOff():
		return nil
	}
	if d := p.component.describe(p.k); p.Value < d.Min || p.Value > d.Max {
		return fmt.Errorf("%s is %g, but faintfit takes only %g to %g", p, p.Value, d.Min, d.Max)
	}
	return nil
}

// used lists the components of the formula, in the script's order.
func (t *translator) used() []*component {
	members := product{{bracket: t.formula}}.members()
	unused := func(c *component) bool { return !slices.Contains(members, c) }
	return slices.DeleteFunc(slices.Clone(t.components), unused)
}
