package report

import (
	"math"
	"strconv"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/numeric"
)

const (
	// A row whose largest number has a power of ten in this range is written with no exponent.
	leastPlainPower, mostPlainPower = -2, 4
	// mostExtraDigits are added for a lopsided interval. More would show smaller lower ends, and widen the column.
	mostExtraDigits = 3
	// A lower end more than lowEndDecades under the centre may read as 0. Its digits would overstate the centre's.
	lowEndDecades = 2
	// mostRowDigits is all that a double can be trusted to hold.
	mostRowDigits = 15
	// exactDigits are shown of a value that has no spread to go by.
	exactDigits = 4
	// An upper end more than wideFactor times the centre would leave that a row of zeros under their common power.
	wideFactor = 100
)

// rounding is how the numbers of one row are written. Its fields are powers of ten.
type rounding struct {
	// first is that of the largest number's first digit, and last that of every number's last.
	first, last int
	// power is taken out of each number.
	power int
	// wide is set where the interval spans so many decades that each number has its own two digits instead.
	wide bool
}

// twoDigits is the rounding of a value by itself.
func twoDigits(value float64) rounding {
	first := powerOf(toDigits(value, 2))
	return rounding{first: first, last: first - 1}.withOwnPower()
}

// powerOf returns the power of ten of a number's first digit. Log10 would be off by one for some exact powers.
func powerOf(value float64) int {
	const digits = 12 // fewer than a double has, so that 0.3 - 0.2 counts as 0.1
	_, exponent, _ := strings.Cut(strconv.FormatFloat(value, 'e', digits, 64), "e")
	power, _ := strconv.Atoi(exponent) // 0 for what is not finite
	return power
}

// newRounding keeps two digits of an interval's width, and more if the centre or an end would be lost.
func newRounding(centre, low, high float64) rounding {
	width := high - low
	if !(width > 0) || !numeric.Finite(width) {
		first := powerOf(centre)
		return rounding{first: first, last: first - exactDigits + 1}.withOwnPower()
	}
	r := rounding{first: powerOf(max(math.Abs(low), math.Abs(high)))}
	r.wide = low > 0 && high > wideFactor*centre
	usual := powerOf(width) - 1
	r.last = usual
	small := []float64{centre - low, high - centre}
	if low > 0 { // an interval that spans decades
		small = append(small, centre)
		if powerOf(low) >= max(usual-mostExtraDigits, powerOf(centre)-lowEndDecades) {
			small = append(small, low)
		}
	}
	for _, size := range small {
		if size > 0 {
			r.last = min(r.last, powerOf(size))
		}
	}
	r.last = max(r.last, usual-mostExtraDigits, r.first-mostRowDigits+1)
	return r.withOwnPower()
}

func roundingOf(row schemas.SummaryRow) rounding {
	return newRounding(row.Estimate, row.Quantiles[q05], row.Quantiles[q95])
}

func (r rounding) withOwnPower() rounding {
	if r.first < leastPlainPower || r.first > mostPlainPower {
		r.power = r.first
	}
	return r
}

// mostSharedDecades is the widest range of sizes that share a power of ten. A wider one would need rows of zeros.
const mostSharedDecades = 4

// commonPower returns the power of ten of the smallest value, or 0 if none needs one or they cannot share one.
func commonPower(roundings []rounding) (power int, shared bool) {
	least, most := math.MaxInt, math.MinInt
	plain := true
	for _, r := range roundings {
		least = min(least, r.first)
		most = max(most, r.first)
		plain = plain && r.power == 0
	}
	if plain || most-least > mostSharedDecades {
		return 0, plain
	}
	return least, true
}

// steps rounds a value to a whole number of units of the last digit.
func (r rounding) steps(value float64) float64 { return math.Round(value / math.Pow10(r.last)) }

// mantissa writes some steps, without the power of ten.
func (r rounding) mantissa(steps float64) string {
	if steps == 0 {
		steps = 0 // and never -0
	}
	decimals := r.power - r.last
	return strconv.FormatFloat(steps*math.Pow10(-decimals), 'f', max(decimals, 0), 64)
}

// text writes a value, or nothing for NaN.
func (r rounding) text(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	if r.wide {
		r = twoDigits(value)
	}
	mantissa := r.mantissa(r.steps(value))
	if r.power == 0 {
		return mantissa
	}
	return mantissa + "e" + strconv.Itoa(r.power)
}

// Format writes one of a summary row's values, rounded by the row's 90% interval. All the values of a row have the
// same decimals and the same power of ten, unless the interval spans decades.
func Format(row schemas.SummaryRow, value float64) string { return roundingOf(row).text(value) }

// FormatModes writes one quantity's median in each of its modes. Each is rounded by its own mode's 90% interval,
// and they share a power of ten if they can.
func FormatModes(modes []schemas.ModeRow) (texts []string) {
	var roundings []rounding
	for _, m := range modes {
		roundings = append(roundings, newRounding(m.Median, m.Low, m.High))
	}
	power, shared := commonPower(roundings)
	for i, r := range roundings {
		if shared {
			r.power = power
		}
		texts = append(texts, r.text(modes[i].Median))
	}
	return texts
}

// Digits is the number of significant digits that shows a value to a tenth or less of its spread.
//
// Deprecated: Use Format, which keeps zeros.
func Digits(value, spread float64) int {
	const leastDigits, mostDigits = 3, 9
	digits := math.Floor(math.Log10(math.Abs(value))) - math.Floor(math.Log10(spread)) + 2
	if math.IsNaN(digits) {
		return leastDigits
	}
	return int(min(max(digits, leastDigits), mostDigits))
}
