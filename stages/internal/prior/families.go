package prior

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/faintfit/faintfit/stages/internal/numeric"
)

type uniform struct{ low, high, logDensity float64 }

func (u uniform) at(score float64) (value, logDensity float64) {
	if score > 0 {
		return u.high - (u.high-u.low)*numeric.NormalCDF(-score), u.logDensity
	}
	return u.low + (u.high-u.low)*numeric.NormalCDF(score), u.logDensity
}

func (u uniform) score(value float64) float64 {
	return numeric.NormalScore((value-u.low)/(u.high-u.low), (u.high-value)/(u.high-u.low))
}

type normal struct{ mean, sd, logSD float64 }

func (n normal) at(score float64) (value, logDensity float64) {
	return n.mean + n.sd*score, numeric.NormalLogPDF(score) - n.logSD
}

func (n normal) score(value float64) float64 { return (value - n.mean) / n.sd }

// exponentiated is the distribution of exp(x), given that of x.
type exponentiated struct{ log family }

func (e exponentiated) at(score float64) (value, logDensity float64) {
	x, logDensity := e.log.at(score)
	return numeric.Exp(x), logDensity - x
}

func (e exponentiated) score(value float64) float64 { return e.log.score(math.Log(value)) }

// logGamma is the distribution of power times the log of a gamma variable. Working in the log keeps
// the spike of a small shape within range.
type logGamma struct {
	shape, logRate, power, logNorm float64
	// The quantile function is too slow to solve at every draw, so it is tabulated with its slope.
	logs, slopes [2*tableReach*tableDensity + 1]float64
}

const (
	tableReach   = 8  // in normal scores
	tableDensity = 16 // nodes per unit score
)

func newLogGamma(shape, rate, power float64) *logGamma {
	g := &logGamma{shape: shape, logRate: math.Log(rate), power: power, logNorm: numeric.LogGamma(shape)}
	x := math.Log(shape)
	for i := range g.logs {
		score := float64(i)/tableDensity - tableReach
		x = g.solve(score, x)
		g.logs[i], g.slopes[i] = x, g.slope(score, x)/tableDensity
		x += g.slopes[i]
	}
	return g
}

// The next four take x, the log of a gamma variable of rate 1.

func (g *logGamma) logDensity(x float64) float64 { return g.shape*x - numeric.Exp(x) - g.logNorm }

func (g *logGamma) slope(score, x float64) float64 {
	return math.Exp(numeric.NormalLogPDF(score) - g.logDensity(x))
}

func (g *logGamma) unitScore(x float64) float64 {
	switch {
	case x < -40: // the series' first term is exact here, and exp(x) may underflow
		logBelow := g.shape*x - g.logNorm - math.Log(g.shape)
		return numeric.NormalScore(math.Exp(logBelow), -math.Expm1(logBelow))
	case x > 700:
		return math.Inf(1)
	}
	v := math.Exp(x)
	below := mathext.GammaIncReg(g.shape, v)
	if below < 0.9 {
		return numeric.NormalScore(below, 1-below)
	}
	return numeric.NormalScore(below, mathext.GammaIncRegComp(g.shape, v))
}

// solve finds the x of a score by Newton's method, kept inside a shrinking bracket.
func (g *logGamma) solve(score, x float64) float64 {
	low, high := -800/g.shape-40, math.Log(g.shape+60*math.Sqrt(g.shape)+800)
	for range 200 {
		found := g.unitScore(x)
		if math.Abs(found-score) < 1e-11 {
			break
		}
		if found < score {
			low = x
		} else {
			high = x
		}
		if x -= (found - score) * g.slope(found, x); !(x > low && x < high) {
			x = (low + high) / 2
		}
	}
	return x
}

func (g *logGamma) at(score float64) (value, logDensity float64) {
	if g.power < 0 {
		score = -score
	}
	var x float64
	if position := (score + tableReach) * tableDensity; position >= 0 && position < float64(len(g.logs)-1) {
		i := int(position)
		t, rise := position-float64(i), g.logs[i+1]-g.logs[i]
		x = g.logs[i] + t*(g.slopes[i]+t*(3*rise-2*g.slopes[i]-g.slopes[i+1]+t*(g.slopes[i]+g.slopes[i+1]-2*rise)))
	} else {
		x = g.solve(score, math.Log(g.shape))
	}
	if logDensity = g.logDensity(x); g.power != 1 {
		logDensity -= math.Log(math.Abs(g.power))
	}
	return g.power * (x - g.logRate), logDensity
}

func (g *logGamma) score(value float64) float64 {
	return math.Copysign(1, g.power) * g.unitScore(value/g.power+g.logRate)
}
