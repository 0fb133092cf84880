// Package units reads the units of the tables, so that figures, LaTeX and the methods all typeset them alike.
package units

import (
	"regexp"
	"strconv"
	"strings"
)

// Unit is a power of ten times some factors.
type Unit struct {
	PowerOfTen int
	Factors    []Factor
}

// Factor is a symbol to a power. The symbol may be any text.
type Factor struct {
	Symbol string
	Power  int
}

var (
	leadingPower = regexp.MustCompile(`^(?:1e|10\^)(-?\d{1,3})(?: +|$)`)
	// Only these take exponents, since a table model's units are free text, such as Fe/H.
	knownFactor = regexp.MustCompile(`^(cm|km|s|keV|kpc|Mpc|c|sr|arcmin|arcsec|deg|\(10 kpc\))\^?(-?\d{1,3})?$`)
)

// Parse reads a unit such as "1e22/cm2" or "counts/s/keV". One that it does not know is a single factor, as written.
func Parse(text string) (u Unit) {
	parts := strings.Split(text, "/")
	numerator := parts[0]
	if m := leadingPower.FindStringSubmatch(numerator); m != nil {
		u.PowerOfTen, _ = strconv.Atoi(m[1]) // the pattern allows only a few digits
		numerator = numerator[len(m[0]):]
	}
	if numerator == "1" && len(parts) > 1 {
		numerator = ""
	}
	for word := range strings.FieldsSeq(numerator) {
		factor, _ := parseFactor(word)
		u.Factors = append(u.Factors, factor)
	}
	for _, divisor := range parts[1:] {
		factor, known := parseFactor(divisor)
		if !known {
			return Unit{Factors: []Factor{{text, 1}}}
		}
		factor.Power = -factor.Power
		u.Factors = append(u.Factors, factor)
	}
	return u
}

func parseFactor(word string) (f Factor, known bool) {
	m := knownFactor.FindStringSubmatch(word)
	if m == nil {
		return Factor{word, 1}, false
	}
	if m[2] == "" {
		return Factor{m[1], 1}, true
	}
	power, _ := strconv.Atoi(m[2]) // the pattern allows only a few digits
	return Factor{m[1], power}, true
}

// Style is one way to typeset a unit.
type Style struct {
	// Symbol makes text safe, and Raised writes a power to follow it.
	Symbol func(string) string
	Raised func(power int) string
	// Ten writes a power of ten. It is nil where 10 and Raised will do.
	Ten func(power int) string
	// Space stands between factors.
	Space string
}

// In writes the unit in a style.
func (u Unit) In(s Style) string {
	var words []string
	switch {
	case u.PowerOfTen != 0 && s.Ten != nil:
		words = append(words, s.Ten(u.PowerOfTen))
	case u.PowerOfTen != 0:
		words = append(words, "10"+s.Raised(u.PowerOfTen))
	}
	for _, f := range u.Factors {
		word := s.Symbol(f.Symbol)
		if f.Power != 1 {
			word += s.Raised(f.Power)
		}
		words = append(words, word)
	}
	return strings.Join(words, s.Space)
}
