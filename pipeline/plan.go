package pipeline

import (
	"context"
	"strings"

	"github.com/faintfit/faintfit/pipeline/internal/catalog"
	"github.com/faintfit/faintfit/pipeline/internal/store"
	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/fit"
)

// PlannedFit is what a run would do with one fit of one source.
type PlannedFit struct {
	Source, Fit string
	// Steps describes its load, prior-update, fit and summarize steps.
	Steps []string
	// Action is "run", "reuse", "fail" or "skip". Why is empty for "reuse".
	Action, Why string
}

// Plan calls visit with each fit of each source. It writes nothing.
func (j *Job) Plan(ctx context.Context, o Options, visit func(PlannedFit)) error {
	results, err := store.Open(j.Output(o.Output), store.Reading)
	if err != nil {
		return err
	}
	defer results.Close()
	return j.eachSource(func(_ int, row *catalog.Source) error {
		s := j.newSource(row)
		for _, st := range s.steps {
			p := PlannedFit{Source: s.id, Fit: st.fit.Name, Action: "run", Steps: []string{"load " + strings.Join(st.fit.Datasets, ", ")}}
			if link := st.fit.Prior; link != nil {
				p.Steps = append(p.Steps, strings.TrimSuffix("prior-update from "+link.Fit+link.Path+" by "+link.Method, " by "))
			}
			p.Steps = append(p.Steps, "fit "+st.fit.Model+" by "+st.fit.Sampler.Method, "summarize")
			var reused bool
			switch reused, p.Why = st.settle(results, o.Force, false); {
			case reused:
				p.Action = "reuse"
			case st.entry != nil && st.entry.Row.Status == schemas.StatusSkipped:
				p.Action, p.Why = "skip", st.entry.Row.Message
			case st.entry != nil:
				p.Action, p.Why = "fail", st.entry.Row.Message
			}
			visit(p)
		}
		return ctx.Err()
	})
}

// Validation is what Validate found of a sound job.
type Validation struct {
	Sources, Datasets, Fits int
	// Remarks has the warnings and notes that a run would give, each once.
	Remarks []string
}

// Validate checks a job and every file that it uses. Its error is a schemas.Faults, which lists every fault.
func Validate(ctx context.Context, path string) (*Validation, error) {
	const mostFaults, mostRemarks = 100, 50
	j, faults, err := read(path)
	if err != nil {
		return nil, err
	}
	v, sound := &Validation{Sources: j.sources, Datasets: len(j.spec.Datasets), Fits: len(j.spec.Fits)}, len(faults) == 0
	if !sound && j.spec.Catalog != nil {
		return nil, j.document.Quote(faults)
	}
	remarked := map[string]bool{}
	remark := func(lists ...[]string) {
		for _, list := range lists {
			for _, text := range list {
				if !remarked[text] && len(v.Remarks) < mostRemarks {
					remarked[text], v.Remarks = true, append(v.Remarks, text)
				}
			}
		}
	}
	err = j.eachSource(func(_ int, row *catalog.Source) error {
		if len(faults) < mostFaults {
			j.newSource(row).validate(sound, &faults, remark)
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	return v, j.document.Quote(faults)
}

// validate loads a source's datasets, and builds its fits if the job is otherwise sound.
func (s *source) validate(sound bool, faults *schemas.Faults, remark func(...[]string)) {
	var own schemas.Faults
	collect(&own, schemas.Place{File: s.document.Path}, s.fault)
	for _, d := range s.job.Datasets {
		if s.fault != nil || d.PHA == "" {
			continue
		}
		collect(&own, d.At, isolate(func() error {
			loaded, err := s.datasets[d.Name].loaded()
			if err == nil {
				remark(loaded.Warnings, loaded.Notes)
			}
			return err
		}))
	}
	if sound && s.fault == nil {
		s.checkChains(&own)
		for _, st := range s.steps {
			if spec, err := st.spec(); err == nil {
				problem, err := fit.Prepare(spec)
				if collect(&own, st.fit.At, err); err == nil {
					remark(problem.Warnings, problem.Notes)
					collect(&own, st.fit.At, fit.Check(problem))
				}
			}
		}
	}
	for _, f := range own {
		if s.id != "" {
			f.Message = "source " + s.id + ": " + f.Message
		}
		faults.Add(f.At, "%s", f.Message)
	}
}
