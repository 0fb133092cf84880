package sampler

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/faintfit/faintfit/stages/internal/density"
	"github.com/faintfit/faintfit/stages/internal/kernel"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/posterior"
)

// priorShare of the proposals come from the prior. That bounds the importance weights, and lets a chain
// find what the fitted density missed.
const priorShare = 0.004

var logPriorOdds, logFittedShare = math.Log(priorShare / (1 - priorShare)), math.Log1p(-priorShare)

// proposal is a fitted density with heavy tails, for importance sampling and independence steps.
type proposal struct {
	post    *posterior.Posterior
	mixture *density.Mixture
}

func newProposal(p *posterior.Posterior, fitted *density.Mixture) proposal {
	d := p.Dim()
	return proposal{p, fitted.Widened(0.04, 1+4/math.Sqrt(float64(d)), max(10, 2*d))}
}

// draw fills z with a draw, and returns the log posterior density and the log importance weight there.
func (q proposal) draw(rng *rand.Rand, z []float64) (logPosterior, logWeight float64) {
	if rng.Float64() < priorShare {
		q.post.DrawReference(rng, z)
		return q.weigh(z, q.mixture.LogDensity(z))
	}
	return q.weigh(z, q.mixture.Draw(rng, z))
}

func (q proposal) weigh(z []float64, logFitted float64) (logPosterior, weight float64) {
	logPosterior, logReference := q.post.LogDensity(z)
	return logPosterior, logWeight(logPosterior, logReference, logFitted)
}

func logWeight(logPosterior, logReference, logFitted float64) float64 {
	if !numeric.Finite(logPosterior) {
		return logPosterior
	}
	return logPosterior - logFittedShare - numeric.LogAdd(logFitted, logReference+logPriorOdds)
}

// weighted is an importance sample.
type weighted struct {
	points     [][]float64
	logWeights []float64
}

func (q proposal) sample(rng *rand.Rand, n int) weighted {
	s := weighted{numeric.Matrix(n, q.post.Dim()), make([]float64, n)}
	for i, z := range s.points {
		_, s.logWeights[i] = q.draw(rng, z)
	}
	return s
}

// weights returns the weights to the given power, scaled to add up to their effective number.
func (s weighted) weights(power float64) (weights []float64, effective float64) {
	weights = make([]float64, len(s.logWeights))
	peak := slices.Max(s.logWeights)
	if !numeric.Finite(peak) {
		return weights, 0
	}
	for i, w := range s.logWeights {
		weights[i] = max(w-peak, -1e300)
	}
	kernel.Exp(weights, weights, power, 0)
	floats.Scale(floats.Sum(weights)/kernel.Dot(weights, weights), weights)
	return weights, floats.Sum(weights)
}

// largestPower returns the largest power, up to limit, that leaves the wanted effective number.
func (s weighted) largestPower(limit, wanted float64) float64 {
	if _, effective := s.weights(limit); effective >= wanted {
		return limit
	}
	low, high := math.Log(limit)-60, math.Log(limit)
	for range 14 {
		if _, effective := s.weights(math.Exp((low + high) / 2)); effective >= wanted {
			low = (low + high) / 2
		} else {
			high = (low + high) / 2
		}
	}
	return math.Exp(low)
}

// resample returns the indexes of n systematic draws.
func resample(rng *rand.Rand, weights []float64, n int) []int {
	chosen, step := make([]int, n), floats.Sum(weights)/float64(n)
	i, left := 0, weights[0]-rng.Float64()*step
	for k := range chosen {
		for left < 0 && i < len(weights)-1 {
			i++
			left += weights[i]
		}
		chosen[k], left = i, left-step
	}
	return chosen
}

func resampled(rng *rand.Rand, points [][]float64, weights []float64, n int) [][]float64 {
	chosen := make([][]float64, n)
	for k, i := range resample(rng, weights, n) {
		chosen[k] = points[i]
	}
	return chosen
}

// tally sums importance weights, in units of exp(offset).
type tally struct{ offset, sum, squares, count float64 }

func (t *tally) add(logWeight float64) {
	t.count++
	if !numeric.Finite(logWeight) {
		return
	}
	if t.sum == 0 || logWeight > t.offset+100 {
		shrink := math.Exp(min(t.offset-logWeight, 0))
		t.offset, t.sum, t.squares = logWeight, t.sum*shrink, t.squares*shrink*shrink
	}
	w := numeric.Exp(logWeight - t.offset)
	t.sum, t.squares = t.sum+w, t.squares+w*w
}

func (t *tally) logMean() (value, standardError float64) {
	return t.offset + math.Log(t.sum/t.count), math.Sqrt(max(t.squares/(t.sum*t.sum)-1/t.count, 0))
}
