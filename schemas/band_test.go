package schemas

import "testing"

func TestABandKeepsTypedDigitsAndRoundsChannelEdges(t *testing.T) {
	edge := func(keV float32) Number { return Number(keV) }
	for want, band := range map[string]Range{
		"0.5-10 keV":        {0.5, 10},
		"0.3125-12.345 keV": {0.3125, 12.345},
		"0.304-9.15 keV":    {edge(0.30391), edge(9.1451)},
		"6.3972-6.4125 keV": {edge(6.39721), edge(6.41249)},
		"28.1-1230 keV":     {edge(28.123), edge(1234.5678)},
	} {
		if got := (QuantityBand{KeV: band}).String(); got != want {
			t.Errorf("%v is written %s, want %s", band, got, want)
		}
	}
}
