package sampler

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/faintfit/faintfit/stages/internal/density"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/posterior"
)

// swarm is the population of sequential Monte Carlo, which carries draws from the prior to the
// posterior through rising powers of the likelihood, and so finds modes that no climb would.
type swarm struct {
	post *posterior.Posterior
	rng  *rand.Rand
	// The log weights are those of the posterior over the prior.
	weighted
	logReferences []float64
	power         float64
	trial         []float64
}

func temper(ctx context.Context, rng *rand.Rand, p *posterior.Posterior, size int) ([][]float64, error) {
	const mostStages = 300
	s := &swarm{
		post: p, rng: rng, weighted: weighted{numeric.Matrix(size, p.Dim()), make([]float64, size)},
		logReferences: make([]float64, size), trial: make([]float64, p.Dim()),
	}
	for _, z := range s.points {
		p.DrawReference(rng, z)
	}
	for stage := 0; s.power < 1 && stage < mostStages; stage++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if p.Focus(rng, s.points, min(100/(s.power+1e-9), 1e5)) || stage == 0 {
			for i, z := range s.points {
				s.logWeights[i], s.logReferences[i] = s.evaluate(z)
			}
		}
		_, possible := s.weights(1e-100)
		if possible == 0 {
			return nil, ErrNoStart
		}
		rise := s.largestPower(1-s.power, 0.5*possible)
		weights, _ := s.weights(rise)
		if rise == 1-s.power {
			s.power = 1
		} else {
			s.power += rise
		}
		s.selectBy(weights)
		s.move()
	}
	return s.points, nil
}

func (s *swarm) evaluate(z []float64) (logWeight, logReference float64) {
	logPosterior, logReference := s.post.LogDensity(z)
	if !numeric.Finite(logPosterior) {
		return logPosterior, 0
	}
	return logPosterior - logReference, logReference
}

func (s *swarm) selectBy(weights []float64) {
	points, logWeights, logReferences := numeric.Clone(s.points), slices.Clone(s.logWeights), slices.Clone(s.logReferences)
	for k, i := range resample(s.rng, weights, len(points)) {
		copy(s.points[k], points[i])
		s.logWeights[k], s.logReferences[k] = logWeights[i], logReferences[i]
	}
}

// try moves particle i to the trial point, or not. logBack is the log ratio of the move's reverse to its forward density.
func (s *swarm) try(i int, logBack float64) (accepted float64) {
	logWeight, logReference := s.evaluate(s.trial)
	if !(s.power*(logWeight-s.logWeights[i])+logReference-s.logReferences[i]+logBack > -s.rng.ExpFloat64()) {
		return 0
	}
	copy(s.points[i], s.trial)
	s.logWeights[i], s.logReferences[i] = logWeight, logReference
	return 1
}

// move sweeps until most particles have been replaced.
func (s *swarm) move() {
	d, n, rugged := s.post.Dim(), len(s.points), s.post.Rugged()
	fitted, err := density.Fit(s.rng, s.points, nil, density.Shape{Components: 3, Iterations: 4, Warp: true, Rugged: rugged})
	if err == nil {
		fitted = fitted.Widened(0.05, 2, max(8, d))
	}
	for sweep, renewed := 0, 0.0; sweep < 4+d && (sweep < 2 || renewed < 1.5*float64(n)); sweep++ {
		for i, z := range s.points {
			if err == nil {
				renewed += s.try(i, fitted.LogDensity(z)-fitted.Draw(s.rng, s.trial))
			}
			// Differential evolution, at a random scale so that it suits the inside of a mode too.
			a, b := s.points[s.rng.IntN(n)], s.points[s.rng.IntN(n)]
			scale := 1.7 / math.Sqrt(float64(d)) * math.Exp(-2*s.rng.Float64())
			for k := range z {
				s.trial[k] = z[k] + scale*(a[k]-b[k]) + 1e-7*s.rng.NormFloat64()
			}
			renewed += s.try(i, 0) * scale * scale
			for _, slot := range rugged {
				s.try(i, redraw(s.rng, z, s.trial, slot))
			}
		}
	}
}

// redraw sets trial to z with one coordinate drawn afresh, and half the time another too, since a line
// that moves needs another flux. It returns the log ratio of the reverse to the forward density.
func redraw(rng *rand.Rand, z, trial []float64, slot int) (logBack float64) {
	copy(trial, z)
	trial[slot] = rng.NormFloat64()
	logBack = (trial[slot]*trial[slot] - z[slot]*z[slot]) / 2
	if other := rng.IntN(2 * len(z)); other < len(z) && other != slot {
		trial[other] = rng.NormFloat64()
		logBack += (trial[other]*trial[other] - z[other]*z[other]) / 2
	}
	return logBack
}
