package density

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/faintfit/faintfit/stages/internal/numeric"
)

// MostRegressedDim is the largest dimension in which a mixture is regressed on known log densities.
const MostRegressedDim = 8

// Evaluations are points with a target's log density at each, up to one constant.
type Evaluations struct {
	Points       [][]float64
	LogDensities []float64
}

// thinned returns up to n of the evaluations, evenly spaced.
func (e Evaluations) thinned(n int) Evaluations {
	return Evaluations{
		Points:       numeric.Evenly(e.Points, n),
		LogDensities: numeric.Evenly(e.LogDensities, n),
	}
}

// The numbers of components at which Regress changes its course.
const (
	smallMixture   = 7
	mediumMixture  = 14
	largeMixture   = 24
	largestMixture = 40 // the only one that is warped
)

// regressionSizes are the numbers of components that Regress tries, in order.
var regressionSizes = []int{1, 3, smallMixture, mediumMixture, largeMixture, largestMixture}

// A misfit is the sd of the error in the log density. Lower limits buy accuracy with larger, slower mixtures.
const (
	// closeMisfit ends the search at once.
	closeMisfit = 0.012
	// goodMisfit ends it where a larger mixture promises little: the last one kept more than
	// slowProgress of the misfit of the one before, or was a mediumMixture or larger.
	goodMisfit   = acceptableMisfit / 2
	slowProgress = 0.7
	// A mixture that misses acceptableMisfit must compete with a fit to the draws alone.
	acceptableMisfit = 0.08
	// A smallMixture that misses poorMisfit is taken as the sign of a hard shape.
	poorMisfit = 3 * acceptableMisfit
)

const (
	// drawsPerDim are regressed on, since each step's cost grows with them. A hard shape needs more
	// points than a simple one, and gets drawsPerDimIfHard.
	drawsPerDim       = 400
	drawsPerDimIfHard = 1000
	// validationDraws measure each mixture's misfit.
	validationDraws = 1999
	// startIterations of EM only give least squares its start, so a few are enough.
	startIterations = 12
	// A mixture is tried only if it has pointsPerUnknown, against overfitting, and at most mostUnknowns,
	// whose square sets the cost of a step.
	pointsPerUnknown = 5
	mostUnknowns     = 480
	// scoreAllowance is how far a regressed mixture may trail a fit to the draws in their mean log density,
	// and still be preferred for its lower misfit.
	scoreAllowance = 0.02
)

// Regress fits a mixture by least squares to the target's own log density, at its draws and at tail points.
// That has next to no sampling error, which would add up along a chain of priors, and holds far into the
// tails. Where no mixture matches well, it returns the result of FitDraws if that is the better.
//
// With stopEarly, it gives up early on a hard shape, for a caller who has another way.
func Regress(rng *rand.Rand, draws, tails Evaluations, stopEarly bool) (*Mixture, error) {
	d := len(draws.Points[0])
	training := newRegressionData(draws.thinned(drawsPerDim*d), tails)
	validation := draws.thinned(validationDraws)

	var best *Mixture
	bestMisfit, previousMisfit := math.Inf(1), math.Inf(1)
	for _, components := range regressionSizes {
		unknowns := components * quadraticTerms(d)
		tooLarge := unknowns > mostUnknowns || pointsPerUnknown*unknowns > len(training.Points)
		if components > 1 && tooLarge {
			break
		}
		if components == largeMixture && bestMisfit > acceptableMisfit {
			training = newRegressionData(draws.thinned(drawsPerDimIfHard*d), tails)
		}
		m, misfit, err := regressOneSize(rng, training, validation, components)
		if err != nil {
			return nil, err
		}
		if misfit < bestMisfit {
			best, bestMisfit = m, misfit
		}

		littleToGain := misfit > slowProgress*previousMisfit || components >= mediumMixture
		if bestMisfit < closeMisfit || (bestMisfit < goodMisfit && littleToGain) {
			break
		}
		givesUp := stopEarly && best != nil && looksHard(components, bestMisfit)
		if givesUp && best.unsupportedPenalty(validation) == 0 {
			return best, nil
		}
		previousMisfit = misfit
	}
	if bestMisfit < acceptableMisfit {
		return best, nil
	}

	fromDraws, err := FitDraws(rng, draws.Points)
	if err == nil && best != nil && best.beats(fromDraws, validation) {
		return best, nil
	}
	return fromDraws, err
}

// regressOneSize starts a mixture by EM and refines it by least squares. The misfit is the worst of three measures.
func regressOneSize(
	rng *rand.Rand, training regressionData, validation Evaluations, components int,
) (m *Mixture, misfit float64, err error) {
	shape := Shape{Components: components, Iterations: startIterations, Warp: components == largestMixture}
	start, err := Fit(rng, training.Points, training.weights, shape)
	if err != nil {
		return nil, 0, err
	}
	m, trainingMisfit := start.leastSquares(training, closeMisfit/2)
	return m, max(trainingMisfit, m.Misfit(validation), m.unsupportedPenalty(validation)), nil
}

// looksHard reports whether the best misfit is too high for the size that the search has reached.
func looksHard(components int, bestMisfit float64) bool {
	switch components {
	case smallMixture:
		return bestMisfit > poorMisfit
	case mediumMixture:
		return bestMisfit > acceptableMisfit
	}
	return false
}

// beats reports whether a regressed mixture is to be preferred to one that was fitted to the draws alone.
func (m *Mixture) beats(fromDraws *Mixture, validation Evaluations) bool {
	closer := m.Misfit(validation) < fromDraws.Misfit(validation)
	predictsAsWell := m.meanLogDensity(validation.Points) > fromDraws.meanLogDensity(validation.Points)-scoreAllowance
	return closer && predictsAsWell && m.unsupportedPenalty(validation) < acceptableMisfit
}

// Misfit is the sd of the error in the log density, at points where that is known.
func (m *Mixture) Misfit(known Evaluations) float64 {
	residuals := make([]float64, len(known.Points))
	for n, z := range known.Points {
		residuals[n] = known.LogDensities[n] - m.LogDensity(z)
	}
	return stat.PopStdDev(residuals, nil)
}

// unsupportedPenalty is a misfit for components that have far more weight than draws, and so lie where no
// point checks them.
func (m *Mixture) unsupportedPenalty(draws Evaluations) float64 {
	const (
		// A component's weight may be weightRatio times its share of the draws, plus that of spareDraws.
		// Tighter limits would take the draws' noise for a fault.
		weightRatio = 2
		spareDraws  = 5
		// misfitPerWeight puts the unsupported weight on the scale of a misfit.
		misfitPerWeight = 10
	)
	count := float64(len(draws.Points))
	shares := make([]float64, len(m.Components))
	for _, z := range draws.Points {
		for k, responsibility := range m.responsibilitiesAt(z) {
			shares[k] += responsibility / count
		}
	}
	unsupported := 0.0
	for k, c := range m.Components {
		if c.Weight > weightRatio*shares[k]+spareDraws/count {
			unsupported += c.Weight
		}
	}
	return misfitPerWeight * unsupported
}
