package xspec

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/stages/internal/format/xcm"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
)

// component is one of an expression's.
type component struct {
	kind
	line xcm.Line
	// source is the number of its model's, and firstGroup is the first data group that has a response for that.
	source, firstGroup int
	// label is its name in the job, and written is what the script calls it.
	label, written string
	// built is faintfit's type, with its file read. It is nil for cflux and its like.
	built         *model.Type
	table, atomDB string
	// parameters are by data group, and then in the order of starts.
	parameters [][]*parameter
}

func (c *component) is(role model.Role) bool { return c.built != nil && c.built.Role == role }
func (c *component) emits() bool             { return c.built != nil && c.built.Role.Emits() }

// actsOnRight reports whether the component is one of XSPEC's convolutions.
func (c *component) actsOnRight() bool { return c.built == nil || c.is(model.Convolution) }

// find returns a group's parameter by its name.
func (c *component) find(group int, name string) *parameter {
	return c.parameters[group][slices.IndexFunc(c.starts, func(s start) bool { return s.name == name })]
}

// last is a group's last parameter, which is the amplitude of an emitter, a constant or a cflux.
func (c *component) last(group int) *parameter { return c.parameters[group][len(c.starts)-1] }

// describe returns what faintfit knows of parameter k.
func (c *component) describe(k int) model.Param {
	for _, p := range c.built.Params {
		if p.Name == c.starts[k].name {
			return p
		}
	}
	if c.starts[k].name == "z" {
		return model.Param{Name: "z", Min: model.Redshift.Min, Max: model.Redshift.Max}
	}
	return model.Redshift
}

func (t *translator) newComponent(f xcm.Factor, m *xcm.Model) (*component, error) {
	if slices.Contains(t.session.Defined, strings.ToLower(f.Name)) {
		return nil, fmt.Errorf("%s is made by `mdefine`, which is not evaluated", f.Name)
	}
	k, err := findKind(f.Name)
	if err != nil {
		return nil, err
	}
	c := &component{kind: k, line: m.Line, label: k.name, written: f.Name, built: model.Lookup(k.typeName)}
	c.source = m.Source
	if k.name == pileupType.Name {
		c.built = pileupType
	}
	for n := 2; t.labelled(c.label); n++ {
		c.label = fmt.Sprintf("%s_%d", k.name, n)
	}
	isTable := c.built != nil && c.built.Input == model.TableModelInput
	switch {
	case isTable:
		err = t.readTable(c, xcm.File{Name: f.File, Folder: m.Folder})
	case f.File != "":
		err = fmt.Errorf("%s takes no file", k.name)
	}
	if err != nil {
		return nil, err
	}
	if c.emits() {
		c.starts = slices.Concat(c.starts, []start{thawed(c.built.Params[0].Name, 1, 0, 1e24)})
	}
	t.components = append(t.components, c)
	return c, nil
}

func (t *translator) labelled(label string) bool {
	return slices.ContainsFunc(t.components, func(c *component) bool { return c.label == label })
}

// readTable takes a table model's parameters from its file.
func (t *translator) readTable(c *component, file xcm.File) error {
	if file.Name == "" {
		return errors.New("a table model needs its file, as in atable{FILE}")
	}
	c.table = t.locate(file)
	table, _, err := t.files.TableModel(c.table)
	if err == nil {
		c.built, err = c.built.WithTable(table, c.name)
	}
	if err != nil {
		return fmt.Errorf("the table is needed to tell what its parameters are: %w", err)
	}
	own := c.built.Params
	if table.Additive {
		own = own[1:]
	}
	for _, p := range own {
		c.starts = append(c.starts, thawed(p.Name, p.Default, p.Min, p.Max))
	}
	if table.EScale {
		c.starts[len(own)-1].Frozen = true
	}
	if !table.Redshift {
		return nil
	}
	shift := redshift
	if slices.ContainsFunc(own, func(p model.Param) bool { return strings.EqualFold(p.Name, "redshift_") }) {
		shift.name = "z" // the table has a parameter of the usual name
	}
	c.starts = append(c.starts, shift)
	if table.EScale {
		t.warn("%s: its Escale is taken to come before its redshift; check their values", c.label)
	}
	return nil
}
