package density

import (
	"math"
	"math/rand/v2"

	"github.com/faintfit/faintfit/stages/internal/numeric"
)

// Two small parts of a carried prior keep its tails heavier than the posterior's. One is the fitted
// density made wider. The other is the first prior of the chain, of which no posterior has more than
// a constant multiple.
const (
	wideShare    = 1e-3
	wideVariance = 4
	BaseShare    = 1e-4
)

const (
	// MostPolished is the largest dimension in which known log densities are put to use.
	MostPolished = 8
	// A misfit this small, as an sd of the log density, is not worth another component.
	closeEnough = 0.015
)

// Best fits the density that best predicts draws it has not seen, and widens its tails. Known, if not
// nil, is the log density at each draw up to a constant.
func Best(rng *rand.Rand, draws [][]float64, known []float64) (*Mixture, error) {
	d, split := len(draws[0]), len(draws)*4/5
	polishing := known != nil && d <= MostPolished
	training, held := numeric.Evenly(draws[:split], 24000), numeric.Evenly(draws[split:], 6000)
	var trainingKnown, heldKnown []float64
	if polishing {
		most := 1000 * d
		training, trainingKnown = numeric.Evenly(draws[:split], most), numeric.Evenly(known[:split], most)
		heldKnown = numeric.Evenly(known[split:], len(held))
	}
	var best *Mixture
	bestScore, residuals := math.Inf(-1), make([]float64, len(held))
	for _, warp := range []bool{false, true} {
		runningBest, failures := math.Inf(-1), 0
		for _, components := range []int{1, 2, 3, 5, 8, 12, 18} {
			unknowns := components * quadraticTerms(d)
			if components > 1 && (failures == 2 || 8*unknowns > len(training)) {
				break
			}
			m, err := Fit(rng, training, nil, Shape{Components: components, Iterations: 30, Warp: warp})
			if err != nil {
				return nil, err
			}
			candidates := []*Mixture{m}
			if polishing && unknowns <= 300 {
				candidates = append(candidates, m.polish(training, trainingKnown, 20))
			}
			failures++
			for _, candidate := range candidates {
				wide, score := candidate.Widened(wideShare, wideVariance, 0), 0.0
				for _, z := range held {
					score += wide.LogDensity(z) / float64(len(held))
				}
				if polishing {
					misfit := candidate.misfit(held, heldKnown, residuals)
					// A score that is no worse shows that the fit has put no weight where there are no draws.
					if misfit < closeEnough && score > bestScore-0.01 {
						return wide, nil
					}
					// Half the squared misfit is a second, far less noisy, estimate of what the fit loses.
					score -= min(misfit*misfit, 0.5) * 2
				}
				if score > runningBest+1e-3 {
					runningBest, failures = score, 0
				}
				if score > bestScore {
					best, bestScore = wide, score
				}
			}
		}
	}
	if best == nil {
		return nil, errFlat
	}
	return best, nil
}

// Carried is a fitted density with its small share of the standard normal. It is not safe for concurrent use.
type Carried struct {
	*Mixture
	// Base is the share.
	Base float64
}

func (c Carried) parts(z []float64, fitted float64) (total, base float64) {
	base = math.Log(c.Base)
	for _, v := range z {
		base += numeric.NormalLogPDF(v)
	}
	return numeric.LogAdd(fitted+math.Log1p(-c.Base), base), base
}

// LogDensity returns the log density at z.
func (c Carried) LogDensity(z []float64) float64 {
	total, _ := c.parts(z, c.Mixture.LogDensity(z))
	return total
}

// Gradient sets gradient to the derivatives of the log density at z.
func (c Carried) Gradient(z, gradient []float64) {
	total, base := c.parts(z, c.Mixture.Gradient(z, gradient))
	share := math.Exp(base - total)
	for i, v := range z {
		gradient[i] = (1-share)*gradient[i] - share*v
	}
}

// Draw fills z with a draw.
func (c Carried) Draw(rng *rand.Rand, z []float64) {
	if rng.Float64() >= c.Base {
		c.Mixture.Draw(rng, z)
		return
	}
	for i := range z {
		z[i] = rng.NormFloat64()
	}
}
