package assemble

import (
	"slices"
	"strings"

	"github.com/faintfit/faintfit/schemas"
)

// This file has a fit's `overrides`, each of which gives one dataset a parameter and a setting of its own.

// readOverrides matches each to a parameter of its dataset's models.
func (b *builder) readOverrides() {
	b.overrides = map[string]*schemas.Setting{}
	for i, o := range b.Fit.Overrides {
		written := o.Setting.Name
		known := b.parametersOf(b.Job.Dataset(o.Dataset))
		name := b.canonicalName(written.Text)
		own := o.Dataset + "." + name
		switch {
		case !slices.Contains(known, name):
			b.faults.Add(written.At, "the models of dataset %s have no parameter %q%s",
				o.Dataset, written.Text, schemas.Suggest(written.Text, known))
		case b.overrides[own] != nil:
			b.faults.Add(written.At, "%s is overridden twice; the first is on line %d", own, b.overrides[own].At.Line)
		default:
			b.overrides[own] = &b.Fit.Overrides[i].Setting
		}
	}
}

// parametersOf names those of the fit's model, and of a dataset's sky and particles.
func (b *builder) parametersOf(d *schemas.Dataset) (names []string) {
	components := b.components
	for _, name := range []schemas.Word{d.Background.Sky, d.Background.Particles} {
		if m := b.backgroundModelNamed(name); m != nil {
			components = slices.Concat(components, m.components)
		}
	}
	for _, c := range components {
		names = append(names, c.parameterNames()...)
	}
	return names
}

// sharedBy returns the variable that a name such as a.pl.index means where dataset a has none of its own, or nil.
// So a dataset that overrides a parameter can still be tied to the value that the others share.
func (b *builder) sharedBy(name string) *variable {
	for _, dataset := range b.Fit.Datasets {
		plain, found := strings.CutPrefix(name, dataset+".")
		if found && b.byKey[plain] != nil && b.overrides[name] == nil {
			return b.byKey[plain]
		}
	}
	return nil
}

// adviceOnLoop ends the message about a tie that leads back to itself.
func (b *builder) adviceOnLoop(v *variable) string {
	if b.overrides[v.key] == nil || v.key != v.dataset+"."+b.canonicalName(v.sameAs) {
		return ""
	}
	return "; for another dataset's value, write DATASET." + v.sameAs
}
