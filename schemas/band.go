package schemas

import (
	"math"
	"strconv"
)

// QuantityBand says which energies a derived quantity is of. It is zero for one that has no band.
type QuantityBand struct {
	// KeV is the band, or the soft one of a hardness ratio.
	KeV     Range `json:"kev,omitzero"`
	HardKeV Range `json:"hard_kev,omitzero"`
	// RestFrame is set where the energies are in the source's frame.
	RestFrame bool `json:"rest_frame,omitempty"`
	// Varies is set, alone, where it stands for several sources that differ in their bands.
	Varies bool `json:"varies,omitempty"`
}

// Shared returns what can be said of a quantity that has the band b in one source, and other in another.
func (b QuantityBand) Shared(other QuantityBand) QuantityBand {
	if b.String() != other.String() {
		return QuantityBand{Varies: true}
	}
	return b
}

// String writes the band as in "0.5-10 keV". It is empty if there is none.
func (b QuantityBand) String() string {
	span := func(r Range) string { return bandEnd(r[0], r) + "-" + bandEnd(r[1], r) }
	switch {
	case b.Varies:
		return "band varies"
	case b.KeV == Range{}:
		return ""
	case b.HardKeV != Range{}:
		return span(b.HardKeV) + " vs " + span(b.KeV) + " keV"
	case b.RestFrame:
		return span(b.KeV) + " keV, rest frame"
	}
	return span(b.KeV) + " keV"
}

// bandEnd writes an energy that was typed as it is. A channel's edge gets three digits, or more in a narrow band.
func bandEnd(end Number, band Range) string {
	const leastDigits, typedDigits, mostDigits = 3, 6, 9
	const shareOfWidth = 0.01 // rounding moves an end by less than this
	keV := float64(end)
	rounded := func(digits int) float64 {
		x, _ := strconv.ParseFloat(strconv.FormatFloat(keV, 'g', digits, 64), 64)
		return x
	}
	digits := leastDigits
	if rounded(typedDigits) == keV {
		digits = typedDigits
	}
	for digits < mostDigits && math.Abs(rounded(digits)-keV) > shareOfWidth*float64(band[1]-band[0]) {
		digits++
	}
	return strconv.FormatFloat(rounded(digits), 'g', mostDigits, 64)
}

// Label is the quantity's name, with its band if it has one.
func (r SummaryRow) Label() string {
	if band := r.Band.String(); band != "" {
		return r.Parameter + " (" + band + ")"
	}
	return r.Parameter
}
