// Package sampler is the `auto` sampler. It finds the posterior's modes, fits a proposal to it, and then
// runs independence Metropolis-Hastings where that is efficient, and NUTS where it is not.
package sampler

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/faintfit/faintfit/stages/internal/density"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/posterior"
)

// ErrNoStart means that the likelihood was zero wherever it was tried.
var ErrNoStart = errors.New("the likelihood is zero at every starting point that was tried")

// Plan says what a sampler is being tuned for.
type Plan struct {
	// Draws is the number that will be asked for, which sets how much tuning pays.
	Draws int
	// Care is 0 at first. Each step up searches harder, and takes more steps for each draw.
	Care int
	// Earlier has the draws of a run that did not converge. They show where its proposal fell short.
	Earlier [][]float64
	// NUTSAlone leaves out every other kind of step, which would hide a fault in NUTS from its test.
	NUTSAlone bool
}

// Tuned is a sampler that is ready to start chains. It and its chains share one posterior, and are not
// safe for concurrent use.
type Tuned struct {
	Plan
	// Points are roughly posterior draws.
	Points [][]float64
	// Efficiency is the proposal's effective share of importance draws.
	Efficiency float64

	// outskirts are points from the tails.
	outskirts [][]float64
	post      *posterior.Posterior
	proposal  proposal
	// dynamics is nil unless the chains need NUTS.
	dynamics *dynamics
	evidence tally
}

// Below this efficiency, gradients are cheaper than rejected proposals.
const leastEfficiency = 0.06

// Tune prepares the sampler. It needs no starting values.
func Tune(ctx context.Context, rng *rand.Rand, p *posterior.Posterior, plan Plan) (*Tuned, error) {
	t, d := &Tuned{Plan: plan, post: p}, p.Dim()
	found := modes(p, starts(rng, p, 3+3*plan.Care))
	if len(found) > 0 {
		if fitted, err := density.OfNormals(found); err == nil {
			if err := t.refine(ctx, rng, fitted); err != nil {
				return nil, err
			}
		}
	}
	// Tempering would take minutes in many dimensions, where a poor proposal is no sign of a missed mode.
	doubtful := len(p.Rugged()) > 0 || p.Competing() || d <= 16 && (plan.Care > 0 || t.Efficiency < 0.2)
	if doubtful || t.Points == nil {
		if err := t.search(ctx, rng); err != nil {
			return nil, err
		}
	}
	if t.needsNUTS() {
		if err := t.warmUp(ctx, rng); err != nil {
			return nil, err
		}
	}
	if t.dynamics == nil {
		p.Focus(rng, slices.Concat(t.Points, t.outskirts), 1)
		p.Prepare(rng, t.Points, int(float64(plan.Draws)*t.steps()))
	}
	return t, nil
}

func (t *Tuned) needsNUTS() bool {
	return t.Efficiency < leastEfficiency || t.Care > 1 && t.post.Dim() > 8 || t.NUTSAlone
}

// starts returns the best of a few prior draws, each scaled to the counts seen.
func starts(rng *rand.Rand, p *posterior.Posterior, n int) [][]float64 {
	points := numeric.Matrix(8*n, p.Dim())
	for _, z := range points {
		p.DrawReference(rng, z)
		p.Balance(z)
	}
	p.Focus(rng, points, 1e4)
	heights := make([]float64, len(points))
	order := make([]int, len(points))
	for i, z := range points {
		heights[i], _ = p.LogDensity(z)
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(heights[j], heights[i]) })
	best := make([][]float64, n)
	for k := range best {
		best[k] = points[order[k*k*len(points)/(2*n*n)]]
	}
	return best
}

// search refits the proposal to a tempered population, together with what the climbs found.
func (t *Tuned) search(ctx context.Context, rng *rand.Rand) error {
	size := (256 + 64*t.post.Dim()) << t.Care
	if len(t.post.Rugged()) > 0 {
		size *= 2
	}
	points, err := temper(ctx, rng, t.post, size)
	if err != nil {
		return err
	}
	points = append(points, numeric.Evenly(t.Points, size/8)...)
	points = append(points, numeric.Evenly(t.Earlier, size)...)
	t.Points, t.Efficiency, t.outskirts = points, 0, nil
	fitted, err := t.fit(rng, points, nil, float64(len(points)), 6<<t.Care)
	if err != nil {
		return errors.New("the sampler's population collapsed to a point; the priors may exclude what the data need")
	}
	return t.refine(ctx, rng, fitted)
}

// fit fits as many components, up to most, as that many effective points can support.
func (t *Tuned) fit(rng *rand.Rand, points [][]float64, weights []float64, effective float64, most int) (*density.Mixture, error) {
	d := t.post.Dim()
	components := min(max(int(effective)/(5*(d+1)*(d+2)), 1), most)
	if len(t.post.Rugged()) > 0 {
		components = max(components, min(most, int(effective)/(20*d)))
	}
	return density.Fit(rng, points, weights, density.Shape{Components: components, Iterations: 10, Warp: effective > 150, Rugged: t.post.Rugged()})
}

// refine improves a proposal by rounds of importance sampling, for as long as that repays its cost.
func (t *Tuned) refine(ctx context.Context, rng *rand.Rand, fitted *density.Mixture) error {
	const mostRounds, mostPooled, haloShare = 12, 12000, 0.12
	p, d := t.post, t.post.Dim()
	size := (200 + 100*d) << t.Care
	largest := max(min(t.Draws/16, 8000), size, 16*d*d)
	var pool [][]float64
	var poolWeights []float64
	pooled := 0.0
	for round, stalls := 0, 0; round < mostRounds && stalls < 2; round++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		q := newProposal(p, fitted)
		if round == 0 {
			scouts := numeric.Matrix(100, d)
			for _, z := range scouts {
				fitted.Draw(rng, z)
			}
			p.Focus(rng, scouts, 100)
		}
		s := q.sample(rng, size)
		weights, effective := s.weights(1)
		if effective == 0 {
			return nil
		}
		efficiency := effective / float64(size)
		if least := max(float64(size)/12, float64(4*d)); effective < least {
			// Too few points count, so the next fit moves only part of the way.
			weights, effective = s.weights(s.largestPower(1, least))
			if pooled < 4*least {
				pool, poolWeights, pooled = nil, nil, 0
			}
		}
		pool, poolWeights, pooled = append(pool, s.points...), append(poolWeights, weights...), pooled+effective
		if stalls++; efficiency > t.Efficiency*1.08 || round < 4 && efficiency < 0.2 {
			stalls = 0
		}
		// A later proposal has seen more, so it wins unless it is plainly worse.
		if efficiency > t.Efficiency*0.8 {
			t.proposal, t.Efficiency = q, efficiency
		}
		t.Points = resampled(rng, pool, poolWeights, min(600+50*d, len(pool)))
		size = min(2*size, largest)
		if saving := float64(t.Draws) * (1/efficiency - 1/0.8); t.outskirts != nil && round > t.Care && saving < 2*float64(size) {
			break
		}
		if t.outskirts == nil && (efficiency > 0.15 || round >= 2) {
			t.outskirts = append(t.halo(rng), t.underrated(q)...)
		}
		if efficiency < 0.15 {
			p.Focus(rng, t.Points, 10)
		}
		from, most := max(len(pool)-mostPooled, 0), 4
		if efficiency < 0.5 && round > 0 || t.Care > 0 || len(p.Rugged()) > 0 {
			most = 8
		}
		share := haloShare * floats.Sum(poolWeights[from:]) / float64(len(t.outskirts))
		points, shares := slices.Concat(pool[from:], t.outskirts), slices.Concat(poolWeights[from:], slices.Repeat([]float64{share}, len(t.outskirts)))
		var err error
		if fitted, err = t.fit(rng, points, shares, pooled+float64(len(t.outskirts)), most<<t.Care); err != nil {
			break
		}
	}
	return nil
}

// steps is the number of independence steps for each draw, which keeps draws nearly independent.
func (t *Tuned) steps() float64 {
	return math.Ceil(0.6/max(t.Efficiency, leastEfficiency/2)) * float64(int(1)<<t.Care)
}

// Method names the kind of chain in use.
func (t *Tuned) Method() string {
	if t.dynamics != nil {
		return "nuts"
	}
	return "independence"
}

// Evidence returns the log of the marginal likelihood and its standard error. It uses every proposal
// that the chains made, and makes more if they were too few.
func (t *Tuned) Evidence(ctx context.Context, rng *rand.Rand) (logEvidence, standardError float64, err error) {
	const wanted, batch, most = 0.02, 1000, 100_000
	z := make([]float64, t.post.Dim())
	for made := 0; ; made += batch {
		logEvidence, standardError = t.evidence.logMean()
		if t.evidence.count >= batch && standardError < wanted || made >= most || ctx.Err() != nil {
			return logEvidence, standardError, ctx.Err()
		}
		for range batch {
			_, logWeight := t.proposal.draw(rng, z)
			t.evidence.add(logWeight)
		}
	}
}
