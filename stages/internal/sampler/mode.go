package sampler

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/faintfit/faintfit/stages/internal/density"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/posterior"
)

// Climb moves z uphill by BFGS, with the log prior multiplied by a weight, and returns the height reached.
// gonum's optimiser passes each evaluation between goroutines, which costs several times what these do.
func Climb(p *posterior.Posterior, z []float64, priorWeight float64) float64 {
	const longestStep = 1.0
	d := len(z)
	work := numeric.Matrix(5, d)
	gradient, next, nextGradient, step, bent := work[0], work[1], work[2], work[3], work[4]
	inverse := numeric.Matrix(d, d)
	for i := range d {
		inverse[i][i] = 1
	}
	height := p.WeightedGradient(z, gradient, priorWeight)
	for iteration, stalls := 0, 0; iteration < 100+20*d && stalls < 3 && numeric.Finite(height); iteration++ {
		for i, row := range inverse {
			step[i] = floats.Dot(row, gradient)
		}
		promise := floats.Dot(step, gradient)
		if !(promise > 1e-4) {
			break
		}
		length, reached := min(1, longestStep/floats.Norm(step, math.Inf(1))), 0.0
		for tries := 0; ; tries++ {
			floats.AddScaledTo(next, z, length, step)
			if reached = p.WeightedGradient(next, nextGradient, priorWeight); reached > height+1e-4*length*promise {
				break
			}
			if tries == 20 {
				return height
			}
			// The peak of the parabola through what is known, within safe limits.
			shrink := promise * length / (2 * (height + promise*length - reached))
			if !(shrink > 0.1) {
				shrink = 0.1
			}
			length *= min(shrink, 0.5)
		}
		if stalls++; reached > height+1e-3 {
			stalls = 0
		}
		floats.Scale(length, step)
		floats.Sub(gradient, nextGradient)
		if curvature := floats.Dot(step, gradient); curvature > 0 {
			for i, row := range inverse {
				bent[i] = floats.Dot(row, gradient)
			}
			gain := 1 + floats.Dot(bent, gradient)/curvature
			for i, row := range inverse {
				floats.AddScaled(row, (gain*step[i]-bent[i])/curvature, step)
				floats.AddScaled(row, -step[i]/curvature, bent)
			}
		}
		height = reached
		copy(z, next)
		copy(gradient, nextGradient)
	}
	return height
}

// laplace returns the normal approximation at a mode, no wider than about the prior, and the log of its width.
func laplace(p *posterior.Posterior, z []float64) (covariance [][]float64, logVolume float64) {
	const h, leastCurvature = 1e-4, 0.7
	d := len(z)
	centre, slopes, moved := make([]float64, d), numeric.Matrix(d, d), slices.Clone(z)
	p.Gradient(z, centre)
	for i := range d {
		moved[i] += h
		if !numeric.Finite(p.Gradient(moved, slopes[i])) {
			copy(slopes[i], centre)
		}
		moved[i] = z[i]
	}
	hessian := mat.NewSymDense(d, nil)
	for i := range d {
		for j := range i + 1 {
			hessian.SetSym(i, j, (centre[j]-slopes[i][j]+centre[i]-slopes[j][i])/(2*h))
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	covariance = numeric.Matrix(d, d)
	if !eigen.Factorize(hessian, true) {
		for i := range d {
			covariance[i][i] = 1
		}
		return covariance, 0
	}
	eigen.VectorsTo(&vectors)
	for k, curvature := range eigen.Values(nil) {
		curvature = max(math.Abs(curvature), leastCurvature)
		logVolume -= math.Log(curvature) / 2
		for i := range d {
			for j := range d {
				covariance[i][j] += vectors.At(i, k) * vectors.At(j, k) / curvature
			}
		}
	}
	return covariance, logVolume
}

// modes climbs from each start, and returns a normal component for each distinct mode that matters.
func modes(p *posterior.Posterior, starts [][]float64) []density.Component {
	type summit struct {
		z      []float64
		height float64
	}
	var summits []summit
	for _, z := range starts {
		if height := Climb(p, z, 1); numeric.Finite(height) {
			summits = append(summits, summit{z, height})
		}
	}
	slices.SortStableFunc(summits, func(a, b summit) int { return cmp.Compare(b.height, a.height) })
	var found []density.Component
	var logMasses []float64
	for _, s := range summits {
		if s.height < summits[0].height-30 || slices.ContainsFunc(found, func(c density.Component) bool { return within(c, s.z, 1) }) {
			continue
		}
		covariance, logVolume := laplace(p, s.z)
		found, logMasses = append(found, density.Component{Mean: s.z, Covariance: covariance}), append(logMasses, s.height+logVolume)
	}
	for k := range found {
		// A minor mode keeps enough weight to be measured.
		found[k].Weight = max(math.Exp(logMasses[k]-slices.Max(logMasses)), 0.1)
	}
	return found
}

func within(c density.Component, z []float64, sigmas float64) bool {
	factor, offset := numeric.Triangle(numeric.Clone(c.Covariance)), slices.Clone(z)
	if !numeric.Cholesky(factor) {
		return false
	}
	floats.Sub(offset, c.Mean)
	factor.Solve(offset)
	return floats.Norm(offset, 2) < sigmas
}
