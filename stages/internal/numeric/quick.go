package numeric

import "math"

// The functions here run several times for each draw, where the standard library's took a fifth of a fit.
// Each is a short series about a tabulated point, and leaves unusual arguments to the library.

var (
	powersOfTwo  [64]float64
	logTable     [129]struct{ inverse, log float64 }
	normalSeries [2*normalReach*normalDensity + 1][8]float64
)

const (
	normalReach   = 6
	normalDensity = 24
)

func init() {
	for i := range powersOfTwo {
		powersOfTwo[i] = math.Exp2(float64(i) / 64)
	}
	for i := range logTable {
		logTable[i].inverse = 1 / (1 + float64(i)/128)
		logTable[i].log = -math.Log(logTable[i].inverse)
	}
	for i := range normalSeries {
		z, series := float64(i)/normalDensity-normalReach, &normalSeries[i]
		series[0] = 0.5 * math.Erfc(-z/math.Sqrt2)
		// The density's derivatives follow the recurrence of the Hermite polynomials.
		before, derivative, factorial := 0.0, math.Exp(NormalLogPDF(z)), 1.0
		for n := 1; n < len(series); n++ {
			factorial *= float64(n)
			series[n] = derivative / factorial
			before, derivative = derivative, -z*derivative-float64(n-1)*before
		}
	}
}

// Exp is good to a few parts in 1e16.
func Exp(x float64) float64 {
	const shift, ln2High, ln2Low = 3 << 51, 0x1.62e42fefa0000p-7, math.Ln2/64 - 0x1.62e42fefa0000p-7
	if !(x > -700 && x < 700) {
		return math.Exp(x)
	}
	shifted := x*(64/math.Ln2) + shift
	n, steps := math.Float64bits(shifted), shifted-shift
	r := x - steps*ln2High - steps*ln2Low
	scale, r2 := math.Float64frombits(math.Float64bits(powersOfTwo[n&63])+n>>6<<52), r*r
	return scale + scale*(r+r2*(1.0/2+r*(1.0/6))+r2*r2*(1.0/24+r*(1.0/120)))
}

// Log has an absolute error of about 3e-16 near 1, and a relative one elsewhere.
func Log(x float64) float64 {
	const mantissa = 1<<52 - 1
	bits := math.Float64bits(x)
	if bits>>52-1 >= 0x7fe {
		return math.Log(x)
	}
	entry := &logTable[(bits&mantissa+1<<44)>>45]
	r := math.Float64frombits(bits&mantissa|1023<<52)*entry.inverse - 1
	r2 := r * r
	return float64(int(bits>>52)-1023)*math.Ln2 + entry.log + (r + r2*(-1.0/2+r*(1.0/3)+r2*(-1.0/4+r*(1.0/5)-r2*(1.0/6))))
}

// NormalCDF is the standard normal distribution function. Its relative error is under 1e-11, in the lower tail too.
func NormalCDF(z float64) float64 {
	if !(z > -normalReach && z < normalReach) {
		return 0.5 * math.Erfc(-z/math.Sqrt2)
	}
	i := int((z+normalReach)*normalDensity + 0.5)
	c, h := &normalSeries[i], z-(float64(i)/normalDensity-normalReach)
	h2 := h * h
	return c[0] + (h*c[1] + h2*(c[2]+h*c[3]) + h2*h2*(c[4]+h*c[5]+h2*(c[6]+h*c[7])))
}
