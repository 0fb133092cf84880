package model

import (
	"math"

	"github.com/faintfit/faintfit/stages/internal/kernel"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/prior"
)

// attenuating completes an absorber whose optical depth is the sum of each parameter times its curve.
func attenuating(t Type, curves ...*curve) Type {
	t.Role = Absorber
	t.Eval = func(p []float64, b Bins, out []float64) {
		if len(curves) == 1 {
			kernel.Exp(out, b.tabulate(curves[0]), -p[0], 0)
			return
		}
		clear(out)
		for k, c := range curves {
			kernel.AddScaled(out, b.tabulate(c), p[k])
		}
		kernel.Exp(out, out, -1, 0)
	}
	t.Slope = func(k int, _ []float64, b Bins, value, out []float64) bool {
		for j, depth := range b.tabulate(curves[k]) {
			out[j] = -depth * value[j]
		}
		return true
	}
	return t
}

var _ = register(attenuating(Type{
	Name: "expabs", Summary: "The exponential absorption of van Dyk et al. (2001).", Formula: "exp(-theta/E)",
	Params: []Param{strength("theta", "keV", "e-folding energy", 10, "LowECut")},
}, &curve{at: func(e float64) float64 { return 1 / e }}))

var _ = register(Type{
	Name: "edge", Aliases: []string{"zedge"}, Role: Absorber,
	Summary: "An absorption edge.", Formula: "exp(-tau (E/energy)^-3) from energy upwards, and 1 below",
	Params: []Param{location("energy", "threshold", "edgeE"), strength("tau", "", "optical depth at the threshold", 10, "MaxTau")},
	Eval: func(p []float64, b Bins, out []float64) {
		for j, e := range b.of(b.mid) {
			if out[j] = 0; e >= p[0] {
				ratio := p[0] / e
				out[j] = ratio * ratio * ratio
			}
		}
		kernel.Exp(out, out, -p[1], 0)
	},
})

var _ = register(Type{
	Name: "gabs", Aliases: []string{"zgabs", "absorption_line"}, Role: Absorber,
	Summary: "A Gaussian absorption line.", Formula: "exp(-strength exp(-(E - energy)^2 / (2 sigma^2)) / (sigma sqrt(2 pi)))",
	XSPEC: "The optical depth is averaged over each bin, so that a line narrower than a bin is not missed.",
	Params: []Param{
		strength("strength", "keV", "optical depth integrated over energy", 1), location("energy", "centre of the line", "LineE"),
		{Name: "sigma", Unit: "keV", Doc: "standard deviation", Max: inf, Default: required, Typical: 0.05},
	},
	Eval: func(p []float64, b Bins, out []float64) {
		clear(out)
		from, to := b.covering(Gaussian.Support(p))
		if from, to = max(from, b.from), min(to, b.to); from < to {
			depths := out[from-b.from : to-b.from]
			profile(p[LineEnergy], p[LineWidth], Bins{b.grid, from, to}, depths, func(x float64) float64 { return numeric.NormalCDF(-x) })
			for j := range depths {
				depths[j] /= b.width[from+j]
			}
		}
		kernel.Exp(out, out, -p[0], 0)
	},
})

// Constant multiplies whatever it is joined to.
var Constant = register(Type{
	Name: "constant", Aliases: []string{"const", "const1d", "scale1d"}, Role: Factor,
	Summary: "A factor that does not depend on energy.", Formula: "factor",
	Params: []Param{{Name: "factor", Aliases: []string{"c0"}, Doc: "the factor", Max: inf, Default: 1, Typical: 1}},
})

func partial(t Type, crossSection *curve) Type {
	t.Role, t.Formula = Absorber, "covering exp(-nH sigma(E)) + 1 - covering"
	t.Params = []Param{
		columnDensity(),
		{Name: "covering", Aliases: []string{"CvrFract", "pcf"}, Doc: "covered fraction", Max: 1, Prior: prior.Of(prior.Uniform, 0, 1), Typical: 0.5},
	}
	t.Eval = func(p []float64, b Bins, out []float64) {
		kernel.Exp(out, b.tabulate(crossSection), -p[0], math.Log(p[1]))
		for j := range out {
			out[j] += 1 - p[1]
		}
	}
	return t
}
