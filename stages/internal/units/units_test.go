package units

import (
	"fmt"
	"testing"
)

func TestUnitsAreTypeset(t *testing.T) {
	style := Style{
		Symbol: func(text string) string { return "<" + text + ">" },
		Raised: func(power int) string { return fmt.Sprintf("^%d", power) },
		Space:  "~",
	}
	for text, want := range map[string]string{
		"":                     "",
		"counts/s/keV":         "<counts>~<s>^-1~<keV>^-1",
		"1/keV":                "<keV>^-1",
		"1e22/cm2":             "10^22~<cm>^-2",
		"10^22 cm^-2":          "10^22~<cm>^-2",
		"1e39 erg/s/(10 kpc)2": "10^39~<erg>~<s>^-1~<(10 kpc)>^-2",
		"Fe/H":                 "<Fe/H>",
		"1e3 Fe/H":             "<1e3 Fe/H>",
		"Z0":                   "<Z0>",
		"1e22x":                "<1e22x>",
	} {
		if got := Parse(text).In(style); got != want {
			t.Errorf("%q is typeset as %q, want %q", text, got, want)
		}
	}
}
