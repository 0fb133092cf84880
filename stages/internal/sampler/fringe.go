package sampler

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/posterior"
)

// walkOut moves walkers by differential evolution under a power of the density below 1, which spreads
// them along the posterior's tails, however those curve. It calls tried after each evaluation.
func walkOut(rng *rand.Rand, p *posterior.Posterior, walkers [][]float64, power float64, sweeps int, tried func(sweep int, walker []float64)) {
	heights, trial := make([]float64, len(walkers)), make([]float64, p.Dim())
	for i, z := range walkers {
		heights[i], _ = p.LogDensity(z)
	}
	for sweep := range sweeps {
		for i, z := range walkers {
			a, b, scale := walkers[rng.IntN(len(walkers))], walkers[rng.IntN(len(walkers))], (0.5+1.4*rng.Float64())/math.Sqrt(float64(len(z)))
			for k := range z {
				trial[k] = z[k] + scale*(a[k]-b[k])
			}
			height, _ := p.LogDensity(trial)
			if power*(height-heights[i]) > -rng.ExpFloat64() {
				heights[i] = height
				copy(z, trial)
			}
			if numeric.Finite(height) {
				tried(sweep, z)
			}
		}
	}
}

// Fringe returns points from far out in the posterior's tails, where no draw would fall: each is the
// free values and then lp.
func Fringe(rng *rand.Rand, p *posterior.Posterior, draws [][]float64) (rows [][]float64) {
	walkers := numeric.Clone(draws)
	for _, power := range []float64{0.5, 0.25, 0.12} {
		p.Focus(rng, walkers, 400)
		// Rejected points are kept as well, since they tell where the density is not.
		walkOut(rng, p, walkers, power, 6, func(sweep int, _ []float64) {
			if sweep >= 2 {
				rows = append(rows, make([]float64, p.Dim()+1))
				p.Row(rows[len(rows)-1])
			}
		})
	}
	return rows
}

// halo returns points about twice as far out as the given ones. A proposal that leaves out such a
// region holds the chain for a long time whenever it does get there.
func (t *Tuned) halo(rng *rand.Rand) (points [][]float64) {
	d := t.post.Dim()
	walkers := numeric.Clone(numeric.Evenly(t.Points, min(20+15*d+t.Draws/100, 250)<<t.Care))
	// In many dimensions a little cooling goes a long way.
	power := 1 / (1 + 6/math.Sqrt(float64(d)))
	settling, apart := 2+d, 1+d/2
	walkOut(rng, t.post, walkers, power, settling+2*apart+1, func(sweep int, z []float64) {
		if sweep >= settling && (sweep-settling)%apart == 0 {
			points = append(points, slices.Clone(z))
		}
	})
	return points
}

// underrated returns the tenth of an earlier run's draws that have the highest weights under a proposal.
func (t *Tuned) underrated(q proposal) (points [][]float64) {
	weights := make([]float64, len(t.Earlier))
	for i, z := range t.Earlier {
		_, weights[i] = q.weigh(z, q.mixture.LogDensity(z))
	}
	for _, i := range numeric.NewSorter().Order(weights)[len(weights)*9/10:] {
		points = append(points, t.Earlier[i])
	}
	return points
}
