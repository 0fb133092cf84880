package report

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/inference/carry"
	"github.com/faintfit/faintfit/stages/internal/inference/diagnostics"
	"github.com/faintfit/faintfit/stages/internal/prior"
)

func resultOf(source, fit string, summary ...schemas.SummaryRow) *Result {
	r := &Result{Row: soundRow(source, 100, 0.5), Summary: summary}
	r.Row.Fit = fit
	return r
}

func expectLaTeX(t *testing.T, fits []*Result, wants ...string) string {
	t.Helper()
	var out strings.Builder
	if err := (&Results{Fits: fits}).WriteLaTeX(&out); err != nil {
		t.Fatal(err)
	}
	for _, want := range wants {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%s is not in:\n%s", want, out.String())
		}
	}
	return out.String()
}

func TestLaTeXHasAColumnForEachFit(t *testing.T) {
	flux := intervalRow("flux", "erg/cm2/s", 1.2e-12, 1.05e-12, 1.4e-12)
	flux.Band.KeV = schemas.Range{0.5, 10}
	bright := resultOf("", "a_1", intervalRow("pl.index", "", 2, 1.86, 2.16), flux)
	bright.Multimodal = true
	faint := resultOf("", "b", intervalRow("nH", "1e22/cm2", 2, 1, 4), flux)
	faint.Row.Status = schemas.StatusUnconverged
	faint.Row.Significance = 1
	faint.Row.FluxUpperLimit = 3.11e-13
	expectLaTeX(t, []*Result{bright, faint},
		`Parameter & Unit & a\_1\,\textsuperscript{a} & b\,\textsuperscript{b,c} \\`,
		`pl.index &  & $2.00^{+0.16}_{-0.14}$ & \ldots \\`,
		`nH & $10^{22}$\,cm$^{-2}$ & \ldots & $2.0^{+2.0}_{-1.0}$ \\`,
		`flux (0.5--10 keV) & $10^{-13}$\,erg\,cm$^{-2}$\,s$^{-1}$ & `+
			`$12.0^{+2.0}_{-1.5}$ & $<3.2$\,\textsuperscript{d}`,
		`{a}\,`+noteMultimodal, `{b}\,`+noteUnconverged, `{d}\,`+noteFluxLimit)
}

func TestValuesOfVeryDifferentSizesKeepTheirOwnPowers(t *testing.T) {
	expectLaTeX(t, []*Result{
		resultOf("", "a", intervalRow("x", "", 2e-9, 1e-9, 3e-9)),
		resultOf("", "b", intervalRow("x", "", 2, 1, 3)),
	}, `x &  & $2.0^{+1.0}_{-1.0}\times10^{-9}$ & $2.0^{+1.0}_{-1.0}$ \\`)
}

func TestAnIntervalOfDecadesIsWrittenOut(t *testing.T) {
	expectLaTeX(t, []*Result{
		resultOf("", "a", intervalRow("x", "", 2e-9, 1e-9, 3e-9)),
		resultOf("", "b", intervalRow("x", "", 7.12e-9, 2.14e-12, 1.5e-3)),
	}, `x & $10^{-9}$ & $2.0^{+1.0}_{-1.0}$ & $7.1$ ($2.1\times10^{-3}$--$1.5\times10^{6}$)`, noteWide)
}

func TestASurveyInLaTeXHasEverySourceOnce(t *testing.T) {
	const sources = 2*mostLaTeXRows + 1
	var fits []*Result
	for i := range sources {
		fits = append(fits, resultOf(fmt.Sprint("src", i), "f", intervalRow("x", "keV", 2, 1, 3)))
	}
	text := expectLaTeX(t, fits, `src60 & $2.0^{+1.0}_{-1.0}$ \\`)
	if strings.Count(text, "\nsrc") != sources || strings.Count(text, "continued") != 2 {
		t.Errorf("the pages are wrong:\n%s", text)
	}
}

func TestNamesAndUnitsAreTypeset(t *testing.T) {
	for _, c := range [][2]string{
		{latexText(`\input{x}_50%`), `\textbackslash{}input\{x\}\_50\%`},
		{latexText("[a--b] Kα e\u0301 星\n"), `{[}a-{}-b] K$\alpha$ \'{e} {[}U+661F]{[}U+000A]`},
		{latexUnit("1/keV", 0), `keV$^{-1}$`},
		{latexUnit("cm-5", -4), `$10^{-4}$\,cm$^{-5}$`},
		{latexUnit("1e22/cm2", -4), `$10^{18}$\,cm$^{-2}$`},
		{latexUnit("1e39 erg/s/(10 kpc)2", 0), `$10^{39}$\,erg\,s$^{-1}$\,(10 kpc)$^{-2}$`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestOnlyAPosteriorAtZeroIsALimit(t *testing.T) {
	normal := distuv.UnitNormal
	cutGaussian := func(mean float64) func(float64) float64 {
		lost := normal.CDF(-mean)
		return func(p float64) float64 { return mean + normal.Quantile(lost+p*(1-lost)) }
	}
	decades := func(from, to float64) func(float64) float64 {
		return func(p float64) float64 { return math.Pow(10, from+p*(to-from)) }
	}
	priorOf := func(kind prior.Kind, a, b float64) map[string]schemas.Prior {
		return map[string]schemas.Prior{"x": carry.Stored(prior.Of(kind, a, b))}
	}
	even := priorOf(prior.Uniform, 0, 100)
	logarithmic := priorOf(prior.LogUniform, 1e-4, 1e3)
	for name, c := range map[string]struct {
		quantile func(float64) float64
		priors   map[string]schemas.Prior
		want     bool
	}{
		"half a Gaussian":           {cutGaussian(0), even, true},
		"one sigma from zero":       {cutGaussian(1), even, true},
		"2.5 sigma from zero":       {cutGaussian(2.5), even, false},
		"could be negative":         {cutGaussian(0), priorOf(prior.Uniform, -1, 100), false},
		"the prior's low decades":   {decades(-4, -1), logarithmic, true},
		"broad, but off the edge":   {decades(-2, 1), logarithmic, false},
		"the whole prior":           {decades(-4, 3), logarithmic, false},
		"against an edge far above": {func(p float64) float64 { return 5 + p }, priorOf(prior.Uniform, 5, 100), false},
		"derived, at zero":          {cutGaussian(0), nil, true},
		"derived and log-normal":    {distuv.LogNormal{Sigma: 1}.Quantile, nil, false},
		"derived and level":         {func(p float64) float64 { return p }, nil, false},
	} {
		row := schemas.SummaryRow{Parameter: "x"}
		for i, level := range diagnostics.Levels {
			row.Quantiles[i] = c.quantile(level)
		}
		if got := (&Result{Priors: c.priors}).piledAgainstZero(row); got != c.want {
			t.Errorf("%s: piled is %v", name, got)
		}
	}
}

func TestFitsThatPassThePagesEdgeAreContinued(t *testing.T) {
	var fits []*Result
	for i := range 9 {
		fits = append(fits, resultOf("", fmt.Sprint("campaign.epoch.", i), intervalRow("x", "keV", 2, 1, 3)))
	}
	fits[0].Summary = append(fits[0].Summary, intervalRow("rare", "", 2, 1, 3))
	text := expectLaTeX(t, fits, "continued", `campaign.epoch.8 \\`)
	if strings.Count(text, "campaign") != len(fits) || strings.Count(text, "rare") != 1 {
		t.Errorf("a fit or a row is lost or repeated:\n%s", text)
	}
}
