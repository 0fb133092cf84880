package assemble

import (
	"math"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/inference/carry"
	"github.com/faintfit/faintfit/stages/internal/physics/derive"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
	"github.com/faintfit/faintfit/stages/internal/prior"
)

// This file keeps a fit's meaning the same when some of its optional datasets are absent.

// present names the datasets that Data has, in its order.
func (s Spec) present() []string {
	isAbsent := func(name string) bool { return slices.Contains(s.Absent, name) }
	return slices.DeleteFunc(slices.Clone(s.Fit.Datasets), isAbsent)
}

// absentOwner returns the absent dataset whose name starts a parameter's, or nil.
func (b *builder) absentOwner(parameter string) *schemas.Dataset {
	owner := ""
	for _, name := range b.Fit.Datasets {
		if strings.HasPrefix(parameter, name+".") && len(name) > len(owner) {
			owner = name
		}
	}
	if !slices.Contains(b.Absent, owner) {
		return nil
	}
	return b.Job.Dataset(owner)
}

// keepAbsentTarget declares the target of a tie, if it is an absent dataset's parameter. It keeps its name and its
// prior, and the datasets that are tied to it measure it.
func (b *builder) keepAbsentTarget(tied *variable) {
	name := b.canonicalName(tied.sameAs)
	if b.byKey[tied.dataset+"."+name] != nil || b.byKey[name] != nil {
		return
	}
	if slices.Contains(b.Absent, tied.dataset) && b.absentOwner(name) == nil {
		name = tied.dataset + "." + name // a kept target's own tie is followed in its dataset
	}
	owner := b.absentOwner(name)
	if owner == nil {
		return
	}
	target, found := b.absentDeclaration(owner, name, tied)
	if !found {
		return
	}
	if needsItsDataset(target.setting) {
		b.faults.Add(tied.at, "%s is tied to %s, whose setting needs the cells or the data of dataset %s, "+
			"which is left out", tied.name, name, owner.Name)
	}
	b.declare(target)
}

// absentDeclaration describes a parameter of an absent dataset, if it has one of that name.
func (b *builder) absentDeclaration(owner *schemas.Dataset, name string, tied *variable) (declaration, bool) {
	d := declaration{name: name, key: name, dataset: owner.Name, at: owner.At}
	if piled, found := absentPileupDeclaration(owner, name); found {
		return piled, true
	}
	own := strings.TrimPrefix(name, owner.Name+".")
	if own == "scale" {
		d.param = model.Constant.Params[0]
		d.setting = owner.Scale
		d.sign = signIn()
		return d, owner.Scale != nil
	}
	if declared, found := calibrationDeclaration(owner, own); found {
		return declared, true
	}
	// A background's defaults depend on its data, so those of the tied one stand in.
	if background := owner.Background.Model; background != nil && own == "background."+tied.param.Name {
		d.param = tied.param
		d.amplitude = tied.amplitude
		for i, s := range background.Settings {
			if answersTo(s.Name.Text, d.param.Name, d.param.Aliases) {
				d.setting = &background.Settings[i]
			}
		}
		return d, true
	}
	for _, c := range b.components {
		if k := slices.Index(c.parameterNames(), own); k >= 0 {
			d = b.declarationOf(c, k, placeholder(owner), slices.Contains(b.perDatasetNames(), own))
			return d, b.byKey[d.key] == nil // a shared one is missing if all the others override it
		}
	}
	return d, false
}

// needsItsDataset reports whether a setting has an empty cell, or is stated in terms of a dataset's response.
func needsItsDataset(s *schemas.Setting) bool {
	switch {
	case s == nil:
		return false
	case s.SameAs != "":
		return needsItsDataset(s.Times) || needsItsDataset(s.Plus)
	case s.Prior == nil:
		return s.InCounts || math.IsNaN(float64(s.Value))
	}
	d := carry.Dist(*s.Prior)
	return s.InCounts || hasUnknownNumber(d) || d.Kind == prior.NormalGivenSigma || d.Kind == prior.ScaledInvChi2
}

// withAbsentBands widens a band by those that the job gives the absent datasets, so that a flux is of the same
// energies for every source.
func (b *builder) withAbsentBands(observed derive.Band) derive.Band {
	band := observed
	for _, name := range b.Absent {
		stated := b.Job.Dataset(name).Bands
		known := stated != nil
		for _, r := range stated {
			own := bandOf(r)
			if !(own.Low > 0 && own.High > own.Low) { // a cell is empty, or only the channels say where it starts
				known = false
				continue
			}
			band.Low = min(band.Low, own.Low)
			band.High = max(band.High, own.High)
		}
		if !known {
			b.note("the band of dataset %s is not known without its files, so a flux with no `band` of its own "+
				"may be of other energies than in the sources that have it", name)
		}
	}
	if band != observed && !b.checkOnly {
		b.note("a flux with no `band` of its own is from %.4g to %.4g keV, as with every dataset, "+
			"but those that are left cover %.4g to %.4g keV", band.Low, band.High, observed.Low, observed.High)
	}
	return band
}

// noteFreeScales tells where no dataset is left to hold the scale.
func (b *builder) noteFreeScales() {
	holdsScale := func(d *datasetModel) bool { return d.scale == nil || !d.scale.varies() }
	if len(b.Absent) > 0 && !slices.ContainsFunc(b.datasets, holdsScale) {
		b.note("every dataset that is left has a free `scale`, which only its prior tells from the norm; " +
			"that prior's width is in the norm and the fluxes")
	}
}
