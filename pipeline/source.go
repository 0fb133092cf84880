package pipeline

import (
	"cmp"
	"fmt"
	"io"
	"sync"

	"github.com/faintfit/faintfit/pipeline/internal/catalog"
	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/fit"
	"github.com/faintfit/faintfit/stages/load"
	"github.com/faintfit/faintfit/stages/priorupdate"
)

// source is the job's graph for one row of the catalogue, or for the job itself.
type source struct {
	*Job
	id string
	// job has the row's cells filled in, unless they gave the error in fault.
	job      *schemas.Job
	fault    error
	datasets map[string]dataset
	steps    []*step
}

// dataset is a load step, which runs at most once.
type dataset struct {
	located func() (*load.Located, error)
	loaded  func() (*load.Dataset, error)
}

func (j *Job) newSource(row *catalog.Source) *source {
	s := &source{Job: j, job: j.spec, datasets: map[string]dataset{}}
	if row != nil {
		job, faults := j.document.Job(row)
		if s.id, s.fault = row.ID, faults.Err(); s.fault == nil {
			s.job = job
		}
	}
	for _, d := range s.job.Datasets {
		located := sync.OnceValues(func() (*load.Located, error) { return j.files.Locate(d) })
		s.datasets[d.Name] = dataset{located, sync.OnceValues(func() (*load.Dataset, error) {
			l, err := located()
			if err != nil {
				return nil, err
			}
			return l.Load()
		})}
	}
	byFit := map[*schemas.Fit]*step{}
	for _, f := range s.job.Fits {
		byFit[f] = &step{source: s, fit: f, parent: byFit[s.job.Parent(f)], done: make(chan struct{})}
		s.steps = append(s.steps, byFit[f])
	}
	return s
}

// findSource returns the source with an id. With no id it takes the only one.
func (j *Job) findSource(id string) (found *source, err error) {
	switch {
	case j.spec.Catalog == nil && id != "":
		return nil, UsageError{"the job has no catalogue, so it has no source " + id}
	case id == "" && j.sources > 1:
		return nil, UsageError{"the job has a catalogue; choose a source with --source"}
	}
	err = j.eachSource(func(_ int, row *catalog.Source) error {
		if id != "" && row.ID != id {
			return nil
		}
		found = j.newSource(row)
		return io.EOF
	})
	if found != nil {
		return found, nil
	}
	return nil, cmp.Or[error](err, UsageError{fmt.Sprintf("the catalogue has no source %q", id)})
}

// findStep returns the step of a fit. With no name it takes the only one.
func (s *source) findStep(name string) (*step, error) {
	var names []string
	for _, st := range s.steps {
		if names = append(names, st.fit.Name); st.fit.Name == name || name == "" && len(s.steps) == 1 {
			return st, s.fault
		}
	}
	if name == "" {
		return nil, UsageError{"the job has several fits; choose one with --fit" + schemas.Suggest(name, names)}
	}
	return nil, UsageError{fmt.Sprintf("the job has no fit %q%s", name, schemas.Suggest(name, names))}
}

// spec returns a fit's spec with its data, and no carried prior.
func (st *step) spec() (fit.Spec, error) {
	spec := fit.Spec{Job: st.job, Fit: st.fit, Tables: st.files}
	for _, name := range st.fit.Datasets {
		d, err := st.datasets[name].loaded()
		if err != nil {
			return spec, err
		}
		spec.Data = append(spec.Data, d)
	}
	return spec, nil
}

// observations adds a fit's own observations to those of its chain.
func observations(spec fit.Spec, earlier []schemas.Observation) ([]schemas.Observation, error) {
	var own []schemas.Observation
	for _, d := range spec.Data {
		own = append(own, d.Identity)
		own[len(own)-1].Fit = spec.Fit.Name
	}
	return priorupdate.Extend(earlier, own)
}

// checkChains looks for observations that would enter twice, and for faults in saved priors. It passes
// over datasets that cannot be loaded, which fail only their own fits.
func (s *source) checkChains(faults *schemas.Faults) {
	seen := map[*step][]schemas.Observation{}
	for _, st := range s.steps {
		earlier := seen[st.parent]
		if link := st.fit.Prior; link != nil && link.Path != "" {
			saved, err := s.saved.read(link.Path, s.id)
			if err == nil {
				earlier = saved.lineage().Observations
				if own, _ := fit.Prepare(fit.Spec{Job: s.job, Fit: st.fit, Tables: s.files}); own != nil {
					err = priorupdate.CheckLink(link, saved.lineage().Free, own.Free)
				}
			}
			collect(faults, link.At, err)
		}
		if seen[st] = earlier; !st.chained() {
			continue
		}
		if spec, err := st.spec(); err == nil {
			if all, err := observations(spec, earlier); err == nil {
				seen[st] = all
			} else {
				collect(faults, st.fit.At, err)
			}
		}
	}
}

// chained reports whether a fit's data meet any others.
func (st *step) chained() bool {
	for _, other := range st.steps {
		if other.parent == st {
			return true
		}
	}
	return st.fit.Prior != nil || len(st.fit.Datasets) > 1
}
