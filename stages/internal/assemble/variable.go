package assemble

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/inference/carry"
	"github.com/faintfit/faintfit/stages/internal/inference/posterior"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
)

// declaration is what a component's type and the job say of a parameter, from which declare makes a variable.
type declaration struct {
	// name is the one that users see, such as pl.index or, under `per_dataset`, a.pl.index.
	name string
	// key tells variables apart: declarations with the same key share one. It is the name, except for a tie.
	key string
	// dataset is the one in which a tie's target is looked for first.
	dataset string
	param   model.Param
	// setting is nil where the job leaves the parameter out.
	setting *schemas.Setting
	at      schemas.Place
	// countUnit turns a physical value into the count units of van Dyk et al. (2001). It is 0 unless the parameter
	// can be stated in counts.
	countUnit float64
	// amplitude is as in schemas.FreeParameter.
	amplitude string
	sign
	// operand marks a tie's factor or offset.
	operand bool
}

// The kinds of amplitude.
const (
	normAmplitude = "norm"
	lineAmplitude = "line"
)

// variable is a parameter of the fit: tied to another, free, or else fixed at value.
type variable struct {
	declaration
	// id is its index in builder.variables. Its slot is set by numberSlots, unless it is tied.
	id, slot int
	value    float64
	// free has its prior. The Given.Slot of that is a variable's id.
	free *posterior.Parameter
	// stated is the prior as the user would recognise it, and first is the one that a later fit is told of.
	stated, first schemas.Prior
	// sameAs names the target of a tie, which resolveTies puts in tiedTo.
	sameAs string
	tiedTo *variable
	// times and plus are the tie's factor and offset, or nil.
	times, plus *variable
	// defaulted is set where the job left it out, and carried where its prior comes from an earlier fit.
	defaulted, carried bool
	// area and pragmatic are as in schemas.FreeParameter.
	area      string
	pragmatic bool
}

func (v *variable) isFree() bool { return v.tiedTo == nil && v.free != nil }

func (v *variable) isFixed() bool { return v.tiedTo == nil && v.free == nil }

// root follows plain ties to the variable that holds the value, or that computes it.
func (v *variable) root() *variable {
	for v.tiedTo != nil && !v.isComputed() {
		v = v.tiedTo
	}
	return v
}

func (b *builder) addVariable(v *variable) *variable {
	v.id = len(b.variables)
	b.variables = append(b.variables, v)
	b.byKey[v.key] = v
	return v
}

// declare returns the variable with the declaration's key, and makes it if there is none yet.
func (b *builder) declare(d declaration) *variable {
	if v := b.byKey[d.key]; v != nil {
		return v
	}
	v := b.addVariable(&variable{declaration: d, value: d.param.Default})
	if d.setting == nil {
		b.applyDefault(v)
	} else {
		b.applySetting(v, d.setting)
	}
	return v
}

func (b *builder) applyDefault(v *variable) {
	v.defaulted = true
	switch {
	case v.param.Prior.Kind != "":
		b.setFree(v, v.param.Prior)
	case math.IsNaN(v.param.Default):
		b.faults.Add(v.at, "%s has no default, and needs a value or a prior", v.name)
	}
}

func (b *builder) applySetting(v *variable, s *schemas.Setting) {
	v.at = s.At
	toPhysical := 1.0
	if s.InCounts {
		if v.countUnit > 0 {
			toPhysical = 1 / v.countUnit
		} else {
			b.faults.Add(s.At, "only a norm or a line's flux can be stated in counts, and %s is neither", v.name)
		}
	}
	switch {
	case s.SameAs != "":
		v.sameAs = s.SameAs
		b.declareOperands(v, s)
	case s.Prior != nil:
		if v.mayBeNegative() && reachesBelowZero(s) {
			v.allowNegative()
		}
		b.setFree(v, carry.Dist(*s.Prior).Scaled(toPhysical))
	default:
		v.value = float64(s.Value) * toPhysical
		b.checkRange(v, v.value, v.value)
	}
}

// applySet fixes the parameters of Spec.Set. A name without a dataset fixes that parameter in every dataset that
// does not override it.
func (b *builder) applySet() {
	for _, s := range b.Set {
		name := b.canonicalName(s.Name.Text)
		found := false
		for _, v := range b.variables {
			if v.name == name || v.key == v.dataset+"."+name && b.overrides[v.key] == nil {
				b.fix(v, s)
				found = true
			}
		}
		if !found {
			b.unknownParameter(s.At, s.Name.Text)
		}
	}
}

// fix replaces whatever the job said of a variable by a setting's value.
func (b *builder) fix(v *variable, s schemas.Setting) {
	v.value = float64(s.Value)
	v.at = s.At
	v.free = nil
	v.sameAs = ""
	v.times = nil
	v.plus = nil
	v.defaulted = false
	b.checkRange(v, v.value, v.value)
}

// checkRange reports whether all the values from low to high have a meaning for a variable, or records a fault.
func (b *builder) checkRange(v *variable, low, high float64) bool {
	limit, reached := v.brokenLimit(low, high)
	if limit != "" {
		b.faults.Add(v.at, "%s cannot be %s, and here it can be %g%s",
			v.name, limit, reached, v.whyNotNegative(reached))
	}
	return limit == ""
}

// brokenLimit describes the limit, if any, that the values from low to high pass, and gives the end that passes it.
func (v *variable) brokenLimit(low, high float64) (limit string, reached float64) {
	switch {
	case low < v.param.Min && !v.mayBeNegative():
		return fmt.Sprintf("below %g", v.param.Min), low
	case high > v.param.Max:
		return fmt.Sprintf("above %g", v.param.Max), high
	}
	return "", 0
}

// findVariable finds a parameter by its name, as seen from a dataset, or records a fault.
func (b *builder) findVariable(dataset, name string, at schemas.Place) *variable {
	canonical := b.canonicalName(name)
	if own := b.byKey[dataset+"."+canonical]; own != nil {
		return own
	}
	if shared := b.byKey[canonical]; shared != nil {
		return shared
	}
	if shared := b.sharedBy(canonical); shared != nil {
		return shared
	}
	b.unknownParameter(at, name)
	return nil
}

func (b *builder) unknownParameter(at schemas.Place, name string) {
	if d := b.absentOwner(name); d != nil {
		b.faults.Add(at, "fit %q has no parameter %q here, since dataset %s is left out", b.Fit.Name, name, d.Name)
		return
	}
	names := map[string]bool{}
	for _, v := range b.variables {
		names[v.name] = true
	}
	known := slices.Sorted(maps.Keys(names))
	b.faults.Add(at, "fit %q has no parameter %q%s", b.Fit.Name, name, schemas.Suggest(name, known))
}

// resolveTies finds the target of each `same_as`.
func (b *builder) resolveTies() {
	for id := 0; id < len(b.variables); id++ { // a target that is kept adds a variable, which may be tied too
		v := b.variables[id]
		if v.sameAs == "" {
			continue
		}
		b.keepAbsentTarget(v)
		target := b.findVariable(v.dataset, v.sameAs, v.at)
		if target != nil && target.dependsOn(v.is) {
			b.faults.Add(v.at, "the ties of %s lead back to itself%s", v.name, b.adviceOnLoop(v))
			continue
		}
		v.tiedTo = target
	}
	for _, v := range b.variables {
		if v.tiedTo != nil {
			b.reconcileTie(v, v.root())
		}
	}
}

// reconcileTie checks that every value of root has a meaning for v too, and tells root if v may give it several modes.
func (b *builder) reconcileTie(v, root *variable) {
	switch {
	case root.isComputed(): // settleComputed checks it
	case root.sameAs != "": // its own tie is at fault, and has been reported
	case root.free == nil:
		b.checkRange(v, root.value, root.value)
	case root.free.Given == nil:
		low, high := root.free.Prior.Support()
		b.checkRange(v, low, high)
		root.free.Multimodal = root.free.Multimodal || v.param.Multimodal
	}
}
