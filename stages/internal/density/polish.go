package density

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/faintfit/faintfit/stages/internal/kernel"
	"github.com/faintfit/faintfit/stages/internal/numeric"
)

// misfit sets residuals to the known log densities less the mixture's, without their mean, and returns their sd.
func (m *Mixture) misfit(points [][]float64, known, residuals []float64) float64 {
	for n, z := range points {
		residuals[n] = known[n] - m.LogDensity(z)
	}
	mean, sd := stat.PopMeanStdDev(residuals, nil)
	floats.AddConst(-mean, residuals)
	return sd
}

// polish adjusts a mixture of normals by Levenberg-Marquardt steps, until its log density matches known
// values at the points up to a constant. A fit to the draws alone has their sampling error, which adds
// up along a chain of priors. A fit to the known values has next to none.
func (m *Mixture) polish(points [][]float64, known []float64, steps int) *Mixture {
	features := len(m.Components) * quadraticTerms(len(m.Warps))
	jacobian, residuals, trial := numeric.Matrix(features, len(points)), make([]float64, len(points)), make([]float64, len(points))
	normal, pull := numeric.Matrix(features, features), make([]float64, features)
	misfit, damping := m.misfit(points, known, residuals), 1e-2
	for range steps {
		m.differentiate(points, jacobian)
		for i, row := range jacobian {
			pull[i] = kernel.Dot(row, residuals)
			for j := range i + 1 {
				normal[i][j] = kernel.Dot(row, jacobian[j])
			}
		}
		before := misfit
		for ; damping < 10; damping *= 8 {
			if next := m.stepped(normal, pull, damping*float64(len(points))); next != nil {
				if found := next.misfit(points, known, trial); found < misfit {
					m, misfit, damping = next, found, max(damping/6, 1e-7)
					copy(residuals, trial)
					break
				}
			}
		}
		if misfit > 0.99*before || misfit < 1e-3 {
			break
		}
	}
	return m
}

func quadraticTerms(d int) int { return (d + 1) * (d + 2) / 2 }

// differentiate fills in the log density's derivatives by the coefficients of a quadratic that is added
// to each component's log density, in that component's own standard coordinates.
func (m *Mixture) differentiate(points, jacobian [][]float64) {
	for n, z := range points {
		m.LogDensity(z)
		rows := jacobian
		put := func(v float64) { rows[0][n], rows = v, rows[1:] }
		for k, share := range m.heights {
			floats.SubTo(m.u, m.y, m.Components[k].Mean)
			m.parts[k].factor.Solve(m.u)
			put(share)
			for i, u := range m.u {
				put(share * u)
				for _, v := range m.u[:i+1] {
					put(share * u * v)
				}
			}
		}
	}
}

// stepped returns the mixture after one damped step, or nil if the step leaves a component improper.
func (m *Mixture) stepped(normal [][]float64, pull []float64, damping float64) *Mixture {
	d := len(m.Warps)
	system, step := numeric.Triangle(numeric.Clone(normal)), append([]float64(nil), pull...)
	for i := range system {
		system[i][i] += damping * (m.Components[i/quadraticTerms(d)].Weight + 0.01)
	}
	if !numeric.Cholesky(system) {
		return nil
	}
	system.Solve(step)
	system.SolveTransposed(step)
	take := func() (v float64) {
		v, step = step[0], step[1:]
		return v
	}
	components := make([]Component, len(m.Components))
	for k, c := range m.Components {
		logGain, shift, precision := take(), make([]float64, d), numeric.Triangle(numeric.Matrix(d, d))
		for i := range d {
			shift[i] = take()
			for j := range i {
				precision[i][j] = -take()
			}
			precision[i][i] = 1 - 2*take()
		}
		if !numeric.Cholesky(precision) {
			return nil
		}
		precision.Solve(shift)
		logGain += floats.Dot(shift, shift)/2 - precision.LogDet()
		precision.SolveTransposed(shift)
		factor := m.parts[k].factor
		factor.Times(shift)
		floats.Add(shift, c.Mean)
		// With L the old factor and P the new precision's, the new covariance is (P^-1 L^T)^T (P^-1 L^T).
		rows, covariance := numeric.Clone(factor), numeric.Matrix(d, d)
		for i, row := range rows {
			precision.Solve(row)
			for j := range i + 1 {
				covariance[i][j] = floats.Dot(row, rows[j])
				covariance[j][i] = covariance[i][j]
			}
		}
		components[k] = Component{c.Weight * math.Exp(logGain), shift, covariance}
	}
	next, err := New(m.Warps, components)
	if err != nil {
		return nil
	}
	return next
}
