// Package infer runs a sampler until its draws can be trusted, or says why they cannot.
package infer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/faintfit/faintfit/stages/internal/diagnostics"
	"github.com/faintfit/faintfit/stages/internal/gibbs"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/posterior"
	"github.com/faintfit/faintfit/stages/internal/sampler"
)

// Settings control one run.
type Settings struct {
	// Stream gives the random stream of a name.
	Stream func(names ...string) *rand.Rand
	Gibbs  bool
	// Chains start with Draws each, which are doubled up to MaxDraws until they have converged.
	Chains, Draws, MaxDraws, Thin int
	Approximate                   bool
	// Derive, if not nil, computes further columns from the parameters' columns.
	Derive func(columns [][]float64) ([][]float64, error)
}

// Result holds the draws, as chains laid end to end.
type Result struct {
	Posterior *posterior.Posterior
	Chains    int
	// Columns are the free parameters and then the derived quantities. Each has a summary.
	Columns   [][]float64
	Summaries []diagnostics.Summary
	LP        []float64
	Method    string
	// Converged is false if some column has not converged, or too many trajectories diverged.
	Converged   bool
	Divergences int
	// The evidence is NaN under an improper prior.
	LogEvidence, LogEvidenceError float64
	// LikelihoodError is the largest error seen in the log-likelihood, and 0 where that was exact.
	LikelihoodError float64
}

// Values returns every slot's value in some of the draws.
func (r *Result) Values(draws []int) [][]float64 {
	samples := numeric.Matrix(len(draws), len(r.Posterior.Values))
	for n, draw := range draws {
		copy(samples[n], r.Posterior.Values)
		for i := range r.Posterior.Params {
			samples[n][i] = r.Columns[i][draw]
		}
	}
	return samples
}

// points returns the coordinates of up to n draws.
func (r *Result) points(n int) [][]float64 {
	points := r.Values(numeric.Spaced(len(r.LP), n))
	for i, values := range points {
		points[i] = make([]float64, r.Posterior.Dim())
		r.Posterior.Coordinates(values, points[i])
	}
	return points
}

type chain interface{ Next() []float64 }

// Run samples a problem that has a free parameter.
func Run(ctx context.Context, problem *posterior.Problem, s Settings) (*Result, error) {
	const mostCare = 2
	p := posterior.New(problem, s.Approximate)
	if err := checkSupport(p, s.Stream("support")); err != nil {
		return nil, err
	}
	var earlier [][]float64
	for attempt, care := 0, 0; ; attempt++ {
		name := strconv.Itoa(attempt)
		tuned, err := sampler.Tune(ctx, s.Stream("tune", name), p, sampler.Plan{Draws: s.Chains * s.Draws * s.Thin, Care: care, Earlier: earlier})
		if err != nil {
			return nil, err
		}
		if err := checkProper(p, tuned.Points); err != nil {
			return nil, err
		}
		// Better tuning is a quicker cure than a long run, so only the last attempt has the whole budget.
		last, budget := s.Gibbs || care == mostCare || s.Chains*s.MaxDraws < 3*diagnostics.LeastESS/2, s.MaxDraws
		if !last {
			budget = min(budget, 4*s.Draws)
		}
		r, err := sample(ctx, p, tuned, s, name, budget)
		if errors.Is(err, errInexact) {
			p.Tighten()
			continue
		}
		if err != nil {
			return nil, err
		}
		if !r.Converged && !last {
			care, earlier = care+1, append(earlier, r.points(4000)...)
			continue
		}
		if r.LogEvidence, r.LogEvidenceError = math.NaN(), math.NaN(); p.Improper() == nil {
			r.LogEvidence, r.LogEvidenceError, err = tuned.Evidence(ctx, s.Stream("evidence"))
		}
		return r, err
	}
}

var errInexact = errors.New("the likelihood's approximation is past its tolerance")

func sample(ctx context.Context, p *posterior.Posterior, tuned *sampler.Tuned, s Settings, attempt string, budget int) (*Result, error) {
	r := &Result{Posterior: p, Chains: s.Chains, Method: tuned.Method()}
	start := func(rng *rand.Rand) chain { return tuned.NewChain(rng) }
	if s.Gibbs {
		g, err := gibbs.New(p, tuned.Points)
		if err != nil {
			return nil, err
		}
		r.Method, start = "gibbs", func(rng *rand.Rand) chain { return g.NewChain(rng, tuned.Start(rng)) }
	}
	chains, d := make([]chain, s.Chains), p.Dim()
	for i := range chains {
		chains[i] = start(s.Stream("chain", strconv.Itoa(i), attempt))
	}
	var table [][]float64
	for made, wanted := 0, s.Draws; ; made, wanted = wanted, min(2*wanted, budget) {
		longer := numeric.Matrix(d+1, s.Chains*wanted)
		for i, c := range chains {
			for k := range table {
				copy(longer[k][i*wanted:], table[k][i*made:(i+1)*made])
			}
			if err := extend(ctx, c, s.Thin, longer, i*wanted+made, (i+1)*wanted); err != nil {
				return nil, err
			}
		}
		table, r.Columns, r.LP = longer, slices.Clip(longer[:d]), longer[d]
		if err := r.verify(); err != nil {
			return nil, err
		}
		if err := r.summarize(s, chains); err != nil {
			return nil, err
		}
		if r.Converged || wanted >= budget {
			return r, nil
		}
	}
}

func extend(ctx context.Context, c chain, thin int, table [][]float64, from, to int) error {
	skip := func() { c.Next() }
	if g, ok := c.(*gibbs.Chain); ok {
		skip = g.Skip
	}
	for n := from; n < to; n++ {
		for range thin - 1 {
			if skip(); ctx.Err() != nil {
				return ctx.Err()
			}
		}
		if n%8 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		for k, v := range c.Next() {
			table[k][n] = v
		}
	}
	return nil
}

func (r *Result) summarize(s Settings, chains []chain) error {
	if s.Derive != nil {
		derived, err := s.Derive(r.Columns)
		if err != nil {
			return err
		}
		r.Columns = append(r.Columns, derived...)
	}
	r.Summaries, r.Divergences = nil, 0
	for _, c := range chains {
		if auto, ok := c.(*sampler.Chain); ok {
			r.Divergences += auto.Divergences()
		}
	}
	r.Converged = r.Divergences*100 <= len(r.LP)
	for i, column := range r.Columns {
		summary := diagnostics.Summarize(column, r.Chains)
		r.Summaries = append(r.Summaries, summary)
		r.Converged = r.Converged && r.Settled(i)
	}
	return nil
}

// Settled reports whether column i has converged. A derived quantity that is constant, or nearly
// always at one value, has no measures to fail.
func (r *Result) Settled(i int) bool {
	s := r.Summaries[i]
	return s.Converged() || i >= r.Posterior.Dim() && (math.IsNaN(s.Rhat) || math.IsNaN(s.ESSTail) || s.SD <= 1e-9*math.Abs(s.Mean))
}

// verify checks the draws against the exact likelihood, and against the limits of the coordinates.
func (r *Result) verify() error {
	const checked, farthest = 24, 25
	p := r.Posterior
	extremes, z := r.Values(numeric.Extremes(append(r.Columns, r.LP))), make([]float64, p.Dim())
	for _, values := range extremes {
		p.Coordinates(values, z)
		for i, param := range p.Params {
			if !param.Prior.Proper() && !p.InJoint(i) && math.Abs(z[i]) > farthest {
				return improper(param, z[i])
			}
		}
	}
	if r.LikelihoodError = 0; p.Approximate() {
		r.LikelihoodError = p.Error(append(extremes, r.Values(numeric.Spaced(len(r.LP), checked))...))
	}
	if !(r.LikelihoodError <= posterior.Tolerance) {
		return fmt.Errorf("%w: %g", errInexact, r.LikelihoodError)
	}
	return nil
}
