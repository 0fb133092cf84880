package report

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/faintfit/faintfit/schemas"
)

func intervalRow(name, unit string, estimate, low, high float64) schemas.SummaryRow {
	return schemas.SummaryRow{
		Parameter: name,
		Unit:      unit,
		Estimate:  estimate,
		Quantiles: [7]float64{low, low, low, estimate, high, high, high},
	}
}

func TestARowSharesItsDecimalsAndItsPowerOfTen(t *testing.T) {
	for want, v := range map[string][3]float64{
		"2.00 1.86 2.16":                {2.0004, 1.861, 2.158},
		"0.98e-12 0.91e-12 1.05e-12":    {9.8e-13, 9.1e-13, 1.05e-12},
		"6.4000 6.3990 6.4010":          {6.4, 6.399, 6.401},
		"12300 11700 13000":             {12345, 11711, 12987},
		"0.00 -0.20 0.20":               {-0.001, -0.2, 0.2},
		"0.050 0.001 3.400":             {0.05, 0.0012, 3.4},
		"0.10 0.00 0.50":                {0.1, 1e-9, 0.5},
		"710 2.1 1.5e6":                 {712, 2.14, 1.512e6},
		"1.0e-8 3.0e-11 0.020":          {9.97e-9, 3e-11, 0.02},
		"3.0e44 2.0e44 4.5e44":          {3e44, 2e44, 4.5e44},
		"1.500 1.500 1.500":             {1.5, 1.5, 1.5},
		"-1.20e-5 -1.50e-5 -1.00e-5":    {-1.2e-5, -1.5e-5, -1e-5},
		"1.0000000 0.9999990 1.0000010": {1, 0.999999, 1.000001},
	} {
		row := intervalRow("x", "", v[0], v[1], v[2])
		if got := Format(row, v[0]) + " " + Format(row, v[1]) + " " + Format(row, v[2]); got != want {
			t.Errorf("%v is written %s, want %s", v, got, want)
		}
	}
}

func TestRoundingMovesAValueByLittleOfItsInterval(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		centre := rng.NormFloat64() * math.Pow(10, 100*rng.Float64()-50)
		width := math.Abs(centre) * math.Pow(10, 2-10*rng.Float64())
		low := centre - width*rng.Float64()
		text := Format(intervalRow("x", "", centre, low, low+width), centre)
		got, err := strconv.ParseFloat(text, 64)
		if err != nil || math.Abs(got-centre) > width/20 {
			t.Fatalf("%g, with an interval %g wide, is written %s", centre, width, text)
		}
	}
}

func TestAModeIsRoundedByItsOwnInterval(t *testing.T) {
	modes := []schemas.ModeRow{
		{Low: 6.391e-6, Median: 6.4001e-6, High: 6.412e-6},
		{Low: 1e-5, Median: 1.2e-5, High: 1.4e-5},
	}
	if got := strings.Join(FormatModes(modes), " "); got != "6.400e-6 12.0e-6" {
		t.Errorf("got %s", got)
	}
}

func TestASurveysTableKeepsZerosAndNamesBands(t *testing.T) {
	s := newTestSurvey()
	for i, top := range []schemas.Number{7, 8} {
		summary := []schemas.SummaryRow{intervalRow("same", "", 2, 1.86, 2.16), intervalRow("own", "", 2, 1, 3)}
		summary[0].Band.KeV = schemas.Range{2, 10}
		summary[1].Band.KeV = schemas.Range{0.5, top}
		s.Add(soundRow(strconv.Itoa(i), 10, 0.5), summary)
	}
	columns, _ := s.Fits[0].ColumnsJSON()
	got := columns + s.scratch.(*memoryScratch).String()
	for _, want := range []string{`"2.00","1.86","2.16"`, `"band":"2-10 keV"`, `"band":"band varies"`} {
		if !strings.Contains(got, want) {
			t.Errorf("%s is not in %s", want, got)
		}
	}
}
