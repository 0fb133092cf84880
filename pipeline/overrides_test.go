package pipeline

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/faintfit/faintfit/schemas"
)

// With a fixed shape and no background, a norm under a gamma prior has a gamma posterior. Dataset b is twice as
// bright as a, and c has a norm of its own.
func TestOverridesGiveTheClosedForm(t *testing.T) {
	const job = `
datasets:
  a: &a {pha: campaign/epoch1.pha, band: [0.5, 8], background: none}
  b: {<<: *a, pha: campaign/epoch2.pha}
  c: {<<: *a, pha: campaign/epoch3.pha}
models: {m: {components: {pl: {type: powerlaw, index: 1.8, norm: {gamma: [2, 1e4]}}}}}
fits:
  a: {datasets: a, model: m}
  b: {datasets: b, model: m}
  c: {datasets: c, model: m}
  joint:
    datasets: [a, b, c]
    model: m
    sampler: {method: %s, draws: 2000}
    overrides:
      b: {pl.norm: {same_as: a.pl.norm, times: 2}}
      c: {pl.norm: {gamma: [30, 1e6]}}
`
	gamma := func(shape, rate float64) schemas.SummaryRow {
		return schemas.SummaryRow{Mean: shape / rate, SD: math.Sqrt(shape) / rate}
	}
	for _, method := range []string{"auto", "gibbs"} {
		b := newBench(t)
		b.job(fmt.Sprintf(job, method))
		result := b.run()
		counts, perNorm := map[string]float64{}, map[string]float64{}
		for _, name := range []string{"a", "b", "c"} {
			const countsColumn, sourceColumn = 4, 5
			var table strings.Builder
			must(b.open().Predict(&table, Choice{Fit: name, Set: []string{"pl.norm=1"}}))
			counts[name] = sumColumn(table.String(), countsColumn)
			perNorm[name] = sumColumn(table.String(), sourceColumn)
		}
		for name, want := range map[string]schemas.SummaryRow{
			"pl.norm":   gamma(2+counts["a"]+counts["b"], 1e4+perNorm["a"]+2*perNorm["b"]),
			"c.pl.norm": gamma(30+counts["c"], 1e6+perNorm["c"]),
		} {
			if got := row(result, "joint", name); !agrees(got, want, 0.08, 0.05) {
				t.Errorf("%s: %s is %g +- %g, want %g +- %g", method, name, got.Mean, got.SD, want.Mean, want.SD)
			}
		}
	}
}

func TestOverridesNeedTheFitsOwnDatasets(t *testing.T) {
	for fit, want := range map[string]string{
		"datasets: [a, b], overrides: {c: {pl.index: 2}}": `fit "f" has no dataset "c"`,
		"datasets: [a, b], overrides: {b.pl.index: 2}":    "must be a mapping",
		"sequence: [a, b], overrides: {b: {pl.index: 2}}": "a `sequence` cannot take `overrides`",
	} {
		b := newBench(t)
		b.job(epochs, models, "fits: {f: {model: m, "+fit+"}}")
		_, err := Open(b.path("job.yaml"))
		contains(t, fmt.Sprint(err), want)
	}
}
