package sampler

import (
	"math"
	"math/rand/v2"

	"github.com/faintfit/faintfit/stages/internal/numeric"
)

// Chain is one Markov chain.
type Chain struct {
	*Tuned
	rng                     *rand.Rand
	z, trial, row           []float64
	logPosterior, logWeight float64
	stepsPerDraw, made      int
	rugged                  []int
	trajectory              *trajectory
}

// Start returns a point from the fringe of the posterior, so that chains begin far apart.
func (t *Tuned) Start(rng *rand.Rand) []float64 {
	z := make([]float64, t.post.Dim())
	for stretch := 1.0; ; stretch /= 2 {
		from, centre := t.Points[rng.IntN(len(t.Points))], t.Points[rng.IntN(len(t.Points))]
		for i := range z {
			z[i] = from[i] + stretch*(from[i]-centre[i])
		}
		inside, _ := t.post.LogDensity(from)
		// A curved posterior falls away so steeply that a stretched point may be hopeless.
		if found, _ := t.post.LogDensity(z); found > inside-10-2*float64(len(z)) || stretch < 1e-6 {
			return z
		}
	}
}

// NewChain starts a chain, and runs it until it has forgotten its start.
func (t *Tuned) NewChain(rng *rand.Rand) *Chain {
	const warmUp = 60
	d := t.post.Dim()
	c := &Chain{Tuned: t, rng: rng, z: t.Start(rng), trial: make([]float64, d), row: make([]float64, d+1), stepsPerDraw: int(t.steps()), rugged: t.post.Rugged()}
	if t.dynamics != nil {
		c.trajectory, c.stepsPerDraw = newTrajectory(t.post, rng), 2
	}
	c.settle()
	for range warmUp {
		c.Next()
	}
	if c.trajectory != nil {
		c.trajectory.divergences = 0
	}
	return c
}

func (c *Chain) settle() {
	c.logPosterior, c.logWeight = c.proposal.weigh(c.z, c.proposal.mixture.LogDensity(c.z))
	c.post.Row(c.row)
}

// Next returns the next draw: the free values, and then lp. The slice lasts until the next call.
func (c *Chain) Next() []float64 {
	if c.trajectory != nil {
		for range 1 + c.Care/2 {
			c.trajectory.transition(c.z, c.dynamics)
		}
		if c.settle(); c.NUTSAlone {
			return c.row
		}
	}
	for range c.stepsPerDraw {
		logPosterior, weight := c.proposal.draw(c.rng, c.trial)
		c.evidence.add(weight)
		if weight >= c.logWeight || weight-c.logWeight > -c.rng.ExpFloat64() {
			c.z, c.trial, c.logPosterior, c.logWeight = c.trial, c.z, logPosterior, weight
			c.post.Row(c.row)
		}
	}
	for _, slot := range c.rugged {
		c.try(redraw(c.rng, c.z, c.trial, slot))
	}
	// A local step now and then frees a chain from any place that the proposal underrates.
	if c.made++; c.stepsPerDraw > 1 || c.made%localEvery == 0 {
		a, b := c.Points[c.rng.IntN(len(c.Points))], c.Points[c.rng.IntN(len(c.Points))]
		scale := 2 / math.Sqrt(float64(len(a))) * numeric.Exp(-2*c.rng.Float64())
		for i := range a {
			c.trial[i] = c.z[i] + scale*(a[i]-b[i])
		}
		c.try(0)
	}
	return c.row
}

const localEvery = 4

// try moves to the trial point, or not. logBack is the log ratio of the move's reverse to its forward density.
func (c *Chain) try(logBack float64) {
	logPosterior, logReference := c.post.LogDensity(c.trial)
	if logPosterior-c.logPosterior+logBack > -c.rng.ExpFloat64() {
		c.z, c.trial, c.logPosterior = c.trial, c.z, logPosterior
		c.logWeight = logWeight(logPosterior, logReference, c.proposal.mixture.LogDensity(c.z))
		c.post.Row(c.row)
	}
}

// Divergences counts the NUTS trajectories that broke down.
func (c *Chain) Divergences() int {
	if c.trajectory == nil {
		return 0
	}
	return c.trajectory.divergences
}
