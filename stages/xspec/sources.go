package xspec

import (
	"cmp"
	"maps"
	"slices"

	"github.com/faintfit/faintfit/stages/internal/format/xcm"
)

// Each of XSPEC's models is of a numbered source, and reaches the spectra that have a response for that source. A
// job has one model and one response for a dataset, so the models are added where their responses are the same.

func hasSource(s *xcm.Spectrum, source int) bool {
	rmf := s.Responses[source].RMF.Name
	return rmf != "none" && (rmf != "" || source == 1)
}

// groupsOf lists the data groups, from 0, that have a spectrum with a response for a source.
func (t *translator) groupsOf(source int) []int {
	groups := map[int]bool{}
	for _, s := range t.session.Spectra {
		if hasSource(s, source) {
			groups[s.Group-1] = true
		}
	}
	return slices.Sorted(maps.Keys(groups))
}

// isUsed reports whether a model is part of the fit.
func (t *translator) isUsed(m *xcm.Model) bool {
	if len(t.session.Spectra) == 0 {
		return m == t.assumed
	}
	if t.groupsOf(m.Source) == nil {
		t.warn("line %d: the model is left out, since its source %d has no response", m.At.Line, m.Source)
		return false
	}
	for _, s := range t.session.Spectra {
		earlier := t.sourcesOf(s)
		if hasSource(s, m.Source) && earlier != nil && t.responseOf(s, m.Source) != t.responseOf(s, earlier[0]) {
			m.Refuse(&t.faults, "source %d has another response than source %d for %s; a job folds one model "+
				"through one response, and takes a background's model as `background: {method: model}`",
				m.Source, earlier[0], s.PHA.Name)
		}
	}
	if t.sources != nil {
		t.warn("the models of the sources are added, so `flux` is of them all; for one, derive a flux with `components`")
	}
	t.sources = append(t.sources, m.Source)
	return true
}

// sourcesOf lists the sources of the used models that reach a spectrum.
func (t *translator) sourcesOf(s *xcm.Spectrum) (sources []int) {
	for _, source := range t.sources {
		if hasSource(s, source) {
			sources = append(sources, source)
		}
	}
	return sources
}

// responseOf returns the paths of a source's matrix and area, the header's included.
func (t *translator) responseOf(s *xcm.Spectrum, source int) [2]string {
	r := s.Responses[source]
	if header, err := t.files.Spectrum(t.locate(s.PHA)); err == nil && source == 1 {
		r.RMF = cmp.Or(r.RMF, xcm.File{Name: header.RespFile, Folder: s.PHA.Folder})
		r.ARF = cmp.Or(r.ARF, xcm.File{Name: header.AncrFile, Folder: s.PHA.Folder})
	}
	if r.ARF.Name == "" || r.ARF.Name == "none" {
		return [2]string{r.RMF.Path()}
	}
	return [2]string{r.RMF.Path(), r.ARF.Path()}
}

// fixUnusedParameters holds what a link takes from a model that is no part of the fit, since nothing would fit it.
func (t *translator) fixUnusedParameters() {
	used := t.used()
	x := t.newExpander()
	for _, c := range used {
		for _, p := range slices.Concat(c.parameters...) {
			for _, target := range x.expand(p).free() {
				if !slices.Contains(used, target.component) {
					target.Frozen = true
					t.warn("line %d: the link leads into a model that is no part of this fit, so %s of that is taken "+
						"at its saved value", p.line.At.Line, target.name())
				}
			}
		}
	}
}

// addSpareModels writes the further models of a file that has no data, each with a fit that is commented out. Only
// the data's commands would say which spectra and responses they have.
func (t *translator) addSpareModels(job *sections) {
	if len(t.session.Spectra) > 0 {
		return
	}
	for _, m := range t.session.Models {
		if m == t.assumed {
			continue
		}
		spare := newTranslator(t.session)
		spare.script = t.script
		spare.frozen = t.frozen
		spare.assumed = m
		spare.isSpare = true
		if spare.readScript() != nil {
			t.faults = append(t.faults, spare.faults...)
			continue
		}
		name := job.freeName(m)
		written := spare.join(spare.allGroups()).write(name)
		written.fits[0].CommentedOut = true
		job.models = append(job.models, written.models...)
		job.fits = append(job.fits, written.fits...)

		t.warn("line %d: model %s is written, but NOT FITTED: the file does not say which spectra and responses "+
			"its source %d has. Import `save all`, or add it to the formula, or name it under "+
			"`background: {method: model}`", m.At.Line, name, m.Source)
		for _, warning := range spare.Warnings {
			t.Warnings = once(t.Warnings, warning)
		}
		for _, note := range spare.Notes {
			t.Notes = once(t.Notes, note)
		}
	}
}
