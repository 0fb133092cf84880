// Package check tests a fit against its data: is the model adequate, is the source or a line there, and
// do new data agree with a carried prior?
package check

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/faintfit/faintfit/stages/internal/kernel"
	"github.com/faintfit/faintfit/stages/internal/likelihood"
	"github.com/faintfit/faintfit/stages/internal/model"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/posterior"
)

// Expected returns the source's and the background's expected counts in every channel of a view. The
// background is drawn, given the data.
func Expected(rng *rand.Rand, v *posterior.View, values []float64) (source, background []float64) {
	source, background = Folded(v.Part, v.Model, values), make([]float64, len(v.Data.Counts))
	rows, _ := v.Source(values, false)
	v.Likelihood.DrawLevels(rng, rows, values, background)
	return source, background
}

// Folded returns a model's expected counts in every channel of a part.
func Folded(part posterior.Part, m *model.Model, values []float64) []float64 {
	response := part.Data.Response
	photons, counts := make([]float64, len(response.Lo)), make([]float64, len(response.Rows))
	m.On(response.Lo, response.Hi).Photons(values, photons)
	response.Fold(photons, counts)
	return counts
}

// binned is a dataset in a power of two of bins that expect about equal counts.
type binned struct {
	view      *posterior.View
	evaluator *model.Evaluator
	edges     []int
	weights   [][]float64
	// variances is nil for Poisson counts.
	counts, variances          []float64
	photons, levels            []float64
	expected, replica, scratch []float64
}

const mostLevels = 7

func newBinned(rng *rand.Rand, v *posterior.View, typical []float64) *binned {
	source, levels := Expected(rng, v, typical)
	floats.Add(source, levels)
	o, channels, total := v.Data, len(source), floats.Sum(source)
	bins := 1 << (bits.Len(uint(min(max(int(min(total, 1e6)/2), 4), 1<<(mostLevels-1), channels))) - 1)
	b := &binned{view: v, evaluator: v.Model.On(o.Response.Lo, o.Response.Hi), edges: []int{0}, photons: make([]float64, len(o.Response.Lo)), levels: levels}
	// A share of the bins goes by channel, so that counts where the model expects none stand out.
	reached := 0.0
	for l, expected := range source {
		if reached += 0.3 / float64(channels); total > 0 {
			reached += 0.7 * expected / total
		}
		if k := len(b.edges); k < bins && (reached >= float64(k)/float64(bins) || channels-l-1 == bins-k) {
			b.edges = append(b.edges, l+1)
		}
	}
	b.edges = append(b.edges, channels)
	var errors []float64
	if o.Errors != nil {
		errors = likelihood.TotalErrors(o, v.Background.Method != likelihood.None)
	}
	for k, from := range b.edges[:bins] {
		to := b.edges[k+1]
		b.weights, b.counts = append(b.weights, o.Response.Sum(from, to)), append(b.counts, floats.Sum(o.Counts[from:to]))
		if errors != nil {
			b.variances = append(b.variances, floats.Dot(errors[from:to], errors[from:to]))
		}
	}
	b.expected, b.replica, b.scratch = make([]float64, bins), make([]float64, bins), make([]float64, 3*bins)
	return b
}

func (b *binned) expect(rng *rand.Rand, values []float64) {
	rows, _ := b.view.Source(values, false)
	b.view.Likelihood.DrawLevels(rng, rows, values, b.levels)
	b.evaluator.Photons(values, b.photons)
	for k, weights := range b.weights {
		b.expected[k] = kernel.Dot(weights, b.photons) + floats.Sum(b.levels[b.edges[k]:b.edges[k+1]])
	}
}

func (b *binned) replicate(rng *rand.Rand) []float64 {
	for k, mean := range b.expected {
		if b.variances != nil {
			b.replica[k] = mean + math.Sqrt(b.variances[k])*rng.NormFloat64()
		} else {
			b.replica[k] = numeric.Poisson(rng, mean)
		}
	}
	return b.replica
}

// scales holds the deviance and the number of bins at each coarseness, finest first.
type scales [mostLevels]struct{ deviance, bins float64 }

func (s *scales) add(b *binned, counts []float64) {
	n := len(counts)
	seen, expected, variances := b.scratch[:n], b.scratch[n:2*n], b.scratch[2*n:]
	copy(seen, counts)
	copy(expected, b.expected)
	copy(variances, b.variances)
	for level := 0; n >= 1; level, n = level+1, n/2 {
		for k := range n {
			y, mean := seen[k], expected[k]
			if b.variances != nil {
				s[level].deviance += (y - mean) * (y - mean) / variances[k]
			} else if s[level].deviance += 2 * (mean - y); y > 0 {
				s[level].deviance += 2 * y * numeric.Log(y/mean)
			}
			if k%2 == 1 {
				seen[k/2], expected[k/2], variances[k/2] = seen[k-1]+y, expected[k-1]+mean, variances[k-1]+variances[k]
			}
		}
		s[level].bins += float64(n)
	}
}

// worst is the largest deviance over the scales, each as a normal score (Wilson & Hilferty).
func (s *scales) worst() float64 {
	worst := math.Inf(-1)
	for _, level := range s {
		if spread := 2 / (9 * level.bins); level.bins > 0 {
			worst = max(worst, (math.Cbrt(level.deviance/level.bins)-1+spread)/math.Sqrt(spread))
		}
	}
	return worst
}

// Predictive returns the posterior predictive p-value of the fit's own datasets. The discrepancy is the
// deviance of counts in bins, at whichever coarseness it is most surprising: a deviance channel by
// channel has no power when most channels are empty.
func Predictive(rng *rand.Rand, p *posterior.Posterior, samples [][]float64) float64 {
	const replicas = 6
	var all []*binned
	for i := range p.Views {
		if !p.Views[i].Earlier {
			all = append(all, newBinned(rng, &p.Views[i], samples[0]))
		}
	}
	worse := 1.0
	for _, values := range samples {
		var observed scales
		for _, b := range all {
			b.expect(rng, values)
			observed.add(b, b.counts)
		}
		seen := observed.worst()
		for range replicas {
			var replicated scales
			for _, b := range all {
				replicated.add(b, b.replicate(rng))
			}
			if replicated.worst() >= seen {
				worse++
			}
		}
	}
	return worse / float64(replicas*len(samples)+1)
}

// without returns the problem with some components left out.
func without(p *posterior.Problem, gone func(model.Component) bool) *posterior.Problem {
	reduced := *p
	reduced.Parts = slices.Clone(p.Parts)
	for i, part := range p.Parts {
		reduced.Parts[i].Model = part.Model.Keeping(func(c model.Component) bool { return !gone(c) })
	}
	return &reduced
}
