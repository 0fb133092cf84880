package sampler

import (
	"math"
	"math/rand/v2"

	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/posterior"
)

// Fringe returns points from far out in the posterior's tails, where no draw would fall: each is the
// free values and then lp. They walk out from the given draws under falling powers of the density.
func Fringe(rng *rand.Rand, p *posterior.Posterior, draws [][]float64) (rows [][]float64) {
	const sweeps = 6
	d, walkers := p.Dim(), numeric.Clone(draws)
	heights, trial := make([]float64, len(walkers)), make([]float64, d)
	for _, power := range []float64{0.5, 0.25, 0.12} {
		p.Focus(rng, walkers, 40)
		for i, z := range walkers {
			heights[i], _ = p.LogDensity(z)
		}
		for sweep := range sweeps {
			for i, z := range walkers {
				a, b, scale := walkers[rng.IntN(len(walkers))], walkers[rng.IntN(len(walkers))], (0.3+1.4*rng.Float64())/math.Sqrt(float64(d))
				for k := range z {
					trial[k] = z[k] + scale*(a[k]-b[k])
				}
				height, _ := p.LogDensity(trial)
				// A rejected point is kept as well, since it tells where the density is not.
				if numeric.Finite(height) && sweep >= 2 {
					rows = append(rows, make([]float64, d+1))
					p.Row(rows[len(rows)-1])
				}
				if power*(height-heights[i]) > -rng.ExpFloat64() {
					heights[i] = height
					copy(z, trial)
				}
			}
		}
	}
	return rows
}
