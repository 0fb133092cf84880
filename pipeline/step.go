package pipeline

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/faintfit/faintfit/pipeline/internal/store"
	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/fit"
	"github.com/faintfit/faintfit/stages/priorupdate"
	"github.com/faintfit/faintfit/stages/summarize"
)

// step is one fit of one source, with the prior-update before it and the summary after it.
type step struct {
	*source
	fit    *schemas.Fit
	parent *step

	// These are set by identify. earlier is the saved prior or draws that the fit takes, if any.
	key     store.Key
	inputs  []schemas.Input
	wanted  []schemas.FreeParameter
	earlier *savedPrior

	// done is closed once entry is set, or the run has stopped.
	done  chan struct{}
	entry *store.Entry
	// draws, if not nil, are all of the fit's draws.
	draws      *schemas.Draws
	drawsMutex sync.Mutex
}

// timings are the seconds spent in each kind of step.
type timings struct {
	Load        float64 `json:"load"`
	PriorUpdate float64 `json:"prior_update"`
	Fit         float64 `json:"fit"`
	Summarize   float64 `json:"summarize"`
}

// stopwatch returns a function that adds the time since its last call to a total.
func stopwatch() func(total *float64) {
	last := time.Now()
	return func(total *float64) {
		now := time.Now()
		*total, last = *total+now.Sub(last).Seconds(), now
	}
}

func (st *step) unfinished(status, message string) store.Record {
	row := schemas.FitsTable().Blank()
	row.Source, row.Fit, row.Status, row.Message = st.id, st.fit.Name, status, strings.ReplaceAll(message, "\n", summarize.Separator)
	return store.Record{Key: st.key, Row: row, Inputs: st.inputs}
}

// isolate turns a panic into an error, so that it costs one fit alone.
func isolate(work func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("internal error, which is a bug in faintfit: %v", r)
		}
	}()
	return work()
}

// problem builds the fit's problem around its prior, which is nil for the first fit of a chain.
func (st *step) problem(prior []byte) (*fit.Problem, error) {
	spec, err := st.spec()
	if err == nil && prior != nil {
		spec.Prior, err = schemas.DecodePrior(prior)
	}
	if err == nil && prior != nil && spec.Prior.Method == "exact" {
		spec.Earlier, err = st.parent.problem(st.parent.entry.Prior)
	}
	if err != nil {
		return nil, err
	}
	return fit.Prepare(spec)
}

// updatePrior returns the file of the prior that the fit receives, or nil.
func (st *step) updatePrior(ctx context.Context, results *store.Store) (file []byte, err error) {
	in := priorupdate.Input{Seed: st.job.Seed, Source: st.id, Fit: st.fit.Name, Link: st.fit.Prior, Wanted: st.wanted}
	switch {
	case st.parent != nil:
		if in.Draws, err = st.parent.wholeDraws(ctx, results); err != nil {
			return nil, err
		}
		if in.From = st.parent.fit.Name; st.job.Catalog != nil && in.Link.Method == "density" {
			earlier, err := st.parent.problem(st.parent.entry.Prior)
			if err != nil {
				return nil, err
			}
			in.Draws = new(*in.Draws)
			in.Draws.Lineage.Fringe = fit.Fringe(earlier, in.Draws)
		}
	case st.earlier != nil:
		in.Draws, in.Saved, in.From = st.earlier.draws, st.earlier.prior, st.earlier.fit()
	default:
		return nil, nil
	}
	prior, err := priorupdate.Run(in)
	if err != nil {
		return nil, err
	}
	return prior.Encode()
}

// compute runs the step. The record is whole only if there is no error.
func (st *step) compute(ctx context.Context, results *store.Store, spent *timings) (r store.Record, draws *schemas.Draws, err error) {
	lap := stopwatch()
	spec, err := st.spec()
	if lap(&spent.Load); err != nil {
		return r, nil, err
	}
	r = store.Record{Key: st.key, Inputs: st.inputs}
	if r.Prior, err = st.updatePrior(ctx, results); err != nil {
		return r, nil, err
	}
	lap(&spent.PriorUpdate)
	problem, err := st.problem(r.Prior)
	if err != nil {
		return r, nil, err
	}
	if problem.Prior != nil {
		r.Lineage = problem.Prior.Lineage
	}
	if r.Lineage.Observations, err = observations(spec, r.Lineage.Observations); err != nil {
		return r, nil, err
	}
	if limit := st.fit.Sampler.Timeout; limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	result, err := fit.Run(ctx, st.id, problem)
	var out summarize.Output
	if lap(&spent.Fit); err == nil {
		out, err = summarize.Run(ctx, result)
	}
	if lap(&spent.Summarize); errors.Is(err, context.DeadlineExceeded) && st.fit.Sampler.Timeout > 0 {
		return r, nil, fmt.Errorf("the fit went over its `timeout` of %v", st.fit.Sampler.Timeout)
	} else if err != nil {
		return r, nil, err
	}
	r.Row, r.Summary, r.Parameters, r.Lineage.Free = out.Fit, out.Summary, problem.Parameters, problem.Free
	if r.Row.Status == schemas.StatusUnconverged {
		r.Lineage.Unconverged = append(slices.Clip(r.Lineage.Unconverged), st.fit.Name)
	}
	// An exact fit's evidence is of all the data that it carries, and is reported for its own, given the earlier.
	for s := st; s.parent != nil && s.fit.Prior.Method == "exact"; s = s.parent {
		earlier := s.parent.entry.Row
		if r.Row.LogEvidence -= earlier.LogEvidence; s == st {
			r.Row.LogEvidenceError = math.Hypot(r.Row.LogEvidenceError, earlier.LogEvidenceError)
		}
	}
	if st.job.Catalog == nil { // in a survey it would outweigh the draws, so it is made only for a later fit
		r.Lineage.Fringe = result.Fringe()
	}
	draws = result.Draws()
	draws.Lineage = r.Lineage
	return r, draws, nil
}

// wholeDraws returns every draw of a finished step. Where the store has only some, it samples them again.
func (st *step) wholeDraws(ctx context.Context, results *store.Store) (draws *schemas.Draws, err error) {
	st.drawsMutex.Lock()
	defer st.drawsMutex.Unlock()
	switch {
	case st.draws != nil:
	case st.entry.Whole:
		st.draws, err = results.Draws(st.entry)
	default:
		_, st.draws, err = st.compute(ctx, results, new(timings))
	}
	return st.draws, err
}
