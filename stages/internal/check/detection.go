package check

import (
	"math"
	"slices"

	"github.com/faintfit/faintfit/stages/internal/likelihood"
	"github.com/faintfit/faintfit/stages/internal/model"
	"github.com/faintfit/faintfit/stages/internal/posterior"
	"github.com/faintfit/faintfit/stages/internal/sampler"
)

// Significance is the root of twice the log-likelihood that the best of the samples gains over no source
// at all, in the fit's own datasets. It is infinite where there are counts that no background can give.
func Significance(p *posterior.Posterior, samples [][]float64) float64 {
	own := slices.DeleteFunc(slices.Clone(p.Views), func(v posterior.View) bool { return v.Earlier })
	best := math.Inf(-1)
	for _, values := range samples {
		sum := 0.0
		for i := range own {
			source, _ := own[i].Source(values, false)
			sum += own[i].Likelihood.Log(source, values, nil, nil)
		}
		best = max(best, sum)
	}
	values, null := samples[0], 0.0
	if slices.ContainsFunc(own, func(v posterior.View) bool { return v.Background.Method == likelihood.Fitted }) {
		empty, z := posterior.New(without(p.Problem, func(model.Component) bool { return true }), false), make([]float64, p.Dim())
		empty.Views = empty.Views[:len(own)]
		empty.Coordinates(values, z)
		sampler.Climb(empty, z, faintPrior)
		values = empty.ValuesAt(z)
	}
	for _, v := range own {
		null += v.Likelihood.Log(make([]float64, v.Folder.Outputs()), values, nil, nil)
	}
	return math.Sqrt(2 * max(best-null, 0))
}

// faintPrior is the prior's weight in a climb that is meant for the likelihood's peak. A little keeps the peak finite.
const faintPrior = 0.05
