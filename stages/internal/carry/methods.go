package carry

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/density"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/prior"
)

// Posterior is the draws of every free parameter of a fit. LP is nil where it is not known.
type Posterior struct {
	Free    []schemas.FreeParameter
	Columns [][]float64
	LP      []float64
}

// coordinates returns the draws' coordinates in the kept parameters, and the log of their Jacobian.
func (p Posterior) coordinates(keep, draws []int) (points [][]float64, logStretch []float64, err error) {
	first, err := FirstMaps(p.Free)
	if err != nil {
		return nil, nil, err
	}
	points, logStretch = numeric.Matrix(len(draws), len(keep)), make([]float64, len(draws))
	for k, n := range draws {
		for i, from := range keep {
			points[k][i] = first[from].Within(p.Columns[from][n])
			_, logSlope, _ := first[from].At(points[k][i])
			logStretch[k] += logSlope
		}
	}
	return points, logStretch, nil
}

// Density fits the joint density of the kept parameters.
func (p Posterior) Density(rng *rand.Rand, keep []int, inflate float64) (*schemas.Density, error) {
	const mostDraws = 30_000
	draws, fitted := numeric.Spaced(len(p.Columns[0]), mostDraws), keep
	// The log posterior is known only of all the parameters together.
	whole := p.LP != nil && len(p.Free) <= density.MostPolished
	if whole {
		fitted = numeric.Spaced(len(p.Free), len(p.Free))
	}
	points, known, err := p.coordinates(fitted, draws)
	if err != nil {
		return nil, err
	}
	if !whole {
		known = nil
	}
	for k := range known {
		known[k] += p.LP[draws[k]]
	}
	m, err := density.Best(rng, points, known)
	if err == nil && whole {
		m, err = m.Marginal(keep)
	}
	if err != nil {
		return nil, err
	}
	return inflated(rng, m, inflate)
}

// Sketch is a quick, rough Density.
func (p Posterior) Sketch(rng *rand.Rand, keep []int) (*schemas.Density, error) {
	points, _, err := p.coordinates(keep, numeric.Spaced(len(p.Columns[0]), 3000))
	if err != nil {
		return nil, err
	}
	m, err := density.Fit(rng, points, nil, density.Shape{Components: 2, Iterations: 10, Warp: true})
	if err != nil {
		return nil, err
	}
	return store(m), nil
}

// Marginal returns the saved density of the kept parameters.
func (p *Prior) Marginal(rng *rand.Rand, keep []int, inflate float64) (*schemas.Density, error) {
	m, err := p.Joint.Marginal(keep)
	if err != nil {
		return nil, err
	}
	return inflated(rng, m, inflate)
}

// inflated multiplies each coordinate's variance, but never past that of the first prior, beyond which
// a bounded parameter would pile up against its bounds.
func inflated(rng *rand.Rand, m *density.Mixture, inflate float64) (*schemas.Density, error) {
	if inflate == 1 {
		return store(m), nil
	}
	points := numeric.Matrix(8000, len(m.Warps))
	for _, z := range points {
		m.Draw(rng, z)
	}
	mean, covariance := numeric.Moments(points, nil)
	factors := make([]float64, len(mean))
	for i := range factors {
		factors[i] = math.Sqrt(min(inflate, max(1/covariance[i][i], 1)))
	}
	m, err := m.Stretched(mean, factors)
	if err != nil {
		return nil, err
	}
	return store(m), nil
}

// Moments matches an independent prior to one parameter's draws, as in section 4.2 of the paper: a
// lognormal for a norm, a gamma for a line's flux or anything else that reaches down to zero, and
// otherwise a normal. Each keeps the bounds of the first prior.
func (p Posterior) Moments(i int, inflate float64) (*schemas.Prior, error) {
	f, column := p.Free[i], p.Columns[i]
	low, high := Dist(f.First).Support()
	mean, variance := stat.MeanVariance(column, nil)
	if !(variance > 0) {
		return nil, fmt.Errorf("the draws of %s do not vary", f.Name)
	}
	variance *= inflate
	matched := prior.Of(prior.Normal, mean, math.Sqrt(variance))
	switch {
	case low < 0:
	case f.Amplitude == "norm":
		logs := make([]float64, len(column))
		for n, v := range column {
			logs[n] = math.Log(max(v, math.SmallestNonzeroFloat64))
		}
		mean, variance = stat.MeanVariance(logs, nil)
		matched = prior.Of(prior.LogNormal, mean, math.Sqrt(variance*inflate))
	case f.Amplitude == "line" || mean*mean < 9*variance:
		matched = prior.Of(prior.Gamma, mean*mean/variance, mean/variance)
	}
	matched.Min, matched.Max = low, high
	return new(Stored(matched)), nil
}
