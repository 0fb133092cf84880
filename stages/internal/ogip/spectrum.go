package ogip

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/stages/internal/fits"
)

// Spectrum is one PHA spectrum, in rising order of channel. Rates have been turned into counts.
type Spectrum struct {
	// Extension is the number of its HDU. Row counts from 1 in a Type II file, of Rows, and is 0 otherwise.
	Extension, Row, Rows  int
	Telescope, Instrument string
	// Grating is such as "heg order -1", for a row of a grating file.
	Grating string
	// Simulated is set for a spectrum that faintfit made.
	Simulated bool
	Exposure  float64 // s
	Channel   []int
	// Detector is DETCHANS, or 0. First is the detector's first channel where the file says, or -1.
	Detector, First int
	Counts          []float64
	// Errors are the statistical errors on Counts, if the file has them. Systematic is a fraction of Counts.
	Errors, Systematic   []float64
	Quality, Grouping    []float64
	AreaScale, BackScale []float64
	// NotPoisson says why the counts are not Poisson counts, and is empty if they are.
	NotPoisson string
	// Net is set where a background has been subtracted.
	Net bool
	// The files that the header names, or "".
	RespFile, AncrFile, BackFile, CorrFile string
	// Background holds a grating spectrum's own background columns, summed.
	Background *Spectrum
}

// Selection chooses one spectrum of a file.
type Selection struct {
	// Extension is an HDU number or name; empty takes the first spectrum.
	Extension string
	// Background prefers an extension that is marked as one.
	Background bool
	// Row (from 1), or Order and Arm, choose within a Type II extension.
	Row, Order int
	Arm        string
}

// Arms are the names of TG_PART's values, from 1.
var Arms = []string{"heg", "meg", "leg"}

// record reads a Type I table, where row is -1, or one row of a Type II table.
type record struct {
	*fits.Table
	row int
}

func (r record) column(name string) ([]float64, error) {
	if r.row < 0 {
		return r.Scalars(name)
	}
	c, err := r.Require(name)
	if err != nil {
		return nil, err
	}
	return c.Append(nil, r.row)
}

// perChannel reads a quantity that may be a column, a Type II scalar or a keyword.
func (r record) perChannel(name string, size int, fallback float64) (values []float64, err error) {
	if r.Column(name) != nil {
		values, err = r.column(name)
	} else if fallback, err = r.Float(name, fallback); err != nil {
		err = r.Errorf("%w", err)
	} else {
		values = []float64{fallback}
	}
	switch {
	case err != nil:
		return nil, err
	case len(values) == 1:
		return slices.Repeat(values, size), nil
	case len(values) != size:
		return nil, r.Errorf("column %s has %d values for %d channels", name, len(values), size)
	}
	return values, nil
}

func (r record) fileName(key string) (name string, err error) {
	name = r.Text(key)
	if c := r.Column(key); c != nil {
		name, err = c.Text(max(r.row, 0))
	}
	if strings.EqualFold(name, "none") {
		name = ""
	}
	return name, err
}

func (r record) grating() string {
	order, err := r.column("TG_M")
	part, partErr := r.column("TG_PART")
	if r.row < 0 || err != nil || partErr != nil || len(order) != 1 || len(part) != 1 || !(part[0] >= 1 && part[0] <= float64(len(Arms))) {
		return ""
	}
	return fmt.Sprintf("%s order %g", Arms[int(part[0])-1], order[0])
}

// ReadSpectrum reads the chosen spectrum of a PHA file.
func ReadSpectrum(file []*fits.HDU, choice Selection) (*Spectrum, error) {
	hdu, err := choice.extension(file)
	if err != nil {
		return nil, err
	}
	t, err := hdu.Table()
	if err != nil {
		return nil, err
	}
	amount := cmp.Or(t.Column("COUNTS"), t.Column("RATE"))
	if amount == nil {
		return nil, t.Errorf("it has neither a COUNTS nor a RATE column")
	}
	r := record{t, -1}
	if t.Rows == 0 {
		return nil, t.Errorf("it has no rows: the spectrum is empty")
	} else if amount.IsVector() {
		if r.row, err = choice.row(t); err != nil {
			return nil, err
		}
	} else if !choice.Background && (choice.Row > 1 || choice.Order != 0 || choice.Arm != "") {
		return nil, t.Errorf("it holds one spectrum (Type I), so row, order and arm do not apply")
	}
	s := &Spectrum{
		Extension: hdu.Number, Row: r.row + 1, Rows: t.Rows, Net: t.Word("HDUCLAS2") == "NET",
		Telescope: cmp.Or(t.Text("TELESCOP"), file[0].Text("TELESCOP")), Instrument: cmp.Or(t.Text("INSTRUME"), file[0].Text("INSTRUME")),
	}
	s.Simulated, _ = t.Flag("SIMULATE")
	s.Grating = r.grating()
	if s.Counts, err = r.column(amount.Name); err != nil {
		return nil, err
	}
	if len(s.Counts) == 0 {
		return nil, t.Errorf("it has no channels: the spectrum is empty")
	}
	for _, read := range []func(record) error{s.readChannels, s.readExposure, s.readColumns, s.readCounts, s.readLinks, s.readSideBackground} {
		if err := read(r); err != nil {
			return nil, err
		}
	}
	return s, s.order(t)
}

func (choice Selection) extension(file []*fits.HDU) (*fits.HDU, error) {
	found, err := extensions(file, KindSpectrum)
	if err != nil {
		return nil, err
	}
	if choice.Extension != "" {
		for _, h := range found {
			if fmt.Sprint(h.Number) == choice.Extension || strings.EqualFold(h.Name(), choice.Extension) {
				return h, nil
			}
		}
		return nil, fmt.Errorf("it has no spectrum in extension %q", choice.Extension)
	}
	for _, h := range found {
		if (h.Word("HDUCLAS2") == "BKG") == choice.Background {
			return h, nil
		}
	}
	if choice.Background {
		return found[len(found)-1], nil
	}
	return found[0], nil
}

func (choice Selection) row(t *fits.Table) (int, error) {
	rows := indices(t.Rows)
	if choice.Row > 0 && !(choice.Background && t.Rows == 1) {
		if choice.Row > t.Rows {
			return 0, t.Errorf("row %d was asked for, but it has %d", choice.Row, t.Rows)
		}
		return choice.Row - 1, nil
	}
	for _, filter := range []struct {
		column string
		value  int
	}{{"TG_M", choice.Order}, {"TG_PART", slices.Index(Arms, choice.Arm) + 1}} {
		if filter.value == 0 {
			continue
		}
		values, err := t.Scalars(filter.column)
		if err != nil {
			return 0, err
		}
		rows = slices.DeleteFunc(rows, func(i int) bool { return values[i] != float64(filter.value) })
	}
	if len(rows) == 0 {
		return 0, t.Errorf("none of its %d spectra has that order and arm; `faintfit inspect` lists them", t.Rows)
	}
	if len(rows) > 1 {
		return 0, t.Errorf("it is a Type II file, and %d of its spectra match: choose one with `row`, or with `order` and `arm`", len(rows))
	}
	return rows[0], nil
}

func (s *Spectrum) readChannels(r record) (err error) {
	s.Channel = make([]int, len(s.Counts))
	s.readDetector(r)
	var numbers []float64
	if r.row >= 0 && r.Column("CHANNEL") == nil { // optional in Type II
		for i := range s.Channel {
			s.Channel[i] = i + 1
		}
		return nil
	}
	if numbers, err = r.column("CHANNEL"); err != nil {
		return err
	}
	if len(numbers) != len(s.Counts) {
		return r.Errorf("CHANNEL has %d values for %d channels", len(numbers), len(s.Counts))
	}
	for i, v := range numbers {
		s.Channel[i] = int(v)
	}
	return checkAll(r.Table, "CHANNEL", numbers, "a channel number", isWhole)
}

// readDetector reads what places a spectrum that has only some of the channels. Keywords that make no sense say nothing.
func (s *Spectrum) readDetector(r record) {
	size, _ := r.Float("DETCHANS", 0)
	if s.First = -1; !isWhole(size) || size < 1 {
		return
	}
	s.Detector = int(size)
	if c := r.Column("CHANNEL"); c != nil {
		low, _ := r.Float(fmt.Sprintf("TLMIN%d", c.Number), -1)
		if high, _ := r.Float(fmt.Sprintf("TLMAX%d", c.Number), -1); (low == 0 || low == 1) && high-low+1 == size {
			s.First = int(low)
		}
	}
}

func (s *Spectrum) readExposure(r record) error {
	if r.Column("EXPOSURE") == nil && !r.Has("EXPOSURE") {
		return r.Errorf("keyword EXPOSURE is missing")
	}
	if r.Has("EXPOSURE") && r.row < 0 { // a Type I column of this name is only for information
		exposure, err := r.Float("EXPOSURE", 0)
		if err != nil {
			return r.Errorf("%w", err)
		}
		s.Exposure = exposure
	} else {
		values, err := r.perChannel("EXPOSURE", len(s.Counts), 0)
		if err != nil {
			return err
		}
		if s.Exposure = values[0]; slices.Max(values) > slices.Min(values) {
			return r.Errorf("EXPOSURE differs between channels; OGIP gives such differences in AREASCAL")
		}
	}
	if !(s.Exposure > 0 && isFinite(s.Exposure)) {
		return r.Errorf("EXPOSURE is %v, and must be above 0", s.Exposure)
	}
	return nil
}

func (s *Spectrum) readColumns(r record) (err error) {
	for _, c := range []struct {
		name     string
		into     *[]float64
		fallback float64
		signed   bool
	}{
		{"QUALITY", &s.Quality, 0, true}, {"GROUPING", &s.Grouping, 0, true}, {"SYS_ERR", &s.Systematic, 0, false},
		{"AREASCAL", &s.AreaScale, 1, false}, {"BACKSCAL", &s.BackScale, 1, false},
	} {
		if *c.into, err = r.perChannel(c.name, len(s.Counts), c.fallback); err != nil {
			return err
		}
		for i, v := range *c.into {
			if !isAmount(v) && !(c.signed && isFinite(v)) && (c.name == "QUALITY" || s.Usable(i)) {
				return r.Errorf("%s is %v in channel %d", c.name, v, s.Channel[i])
			}
		}
	}
	return nil
}

// Usable reports whether entry i is not flagged bad. QUALITY 2 only marks an unfinished group.
func (s *Spectrum) Usable(i int) bool { return s.Quality[i] == 0 || s.Quality[i] == 2 }

// readCounts settles whether the numbers are Poisson counts. POISSERR alone does not tell:
// much software sets it false beside plain counts, to store approximate errors.
func (s *Spectrum) readCounts(r record) (err error) {
	factor, isRate := 1.0, r.Column("COUNTS") == nil
	if isRate {
		factor = s.Exposure
	}
	if r.Column("STAT_ERR") != nil || r.Has("STAT_ERR") {
		if s.Errors, err = r.perChannel("STAT_ERR", len(s.Counts), 0); err != nil {
			return err
		}
		if !slices.ContainsFunc(s.Errors, func(e float64) bool { return e > 0 }) {
			s.Errors = nil
		}
	}
	odd, unlike, filled := -1, 0, 0
	for i := range s.Counts {
		s.Counts[i] *= factor
		if s.Errors != nil {
			s.Errors[i] *= factor
		}
		if !s.Usable(i) {
			continue
		}
		y := s.Counts[i]
		if !isFinite(y) || math.Abs(y) > 1e15 {
			return r.Errorf("channel %d holds %v counts", s.Channel[i], y)
		}
		if s.Errors != nil && !isAmount(s.Errors[i]) {
			return r.Errorf("STAT_ERR is %v in channel %d", s.Errors[i], s.Channel[i])
		}
		if odd < 0 && (y < 0 || math.Abs(y-math.Round(y)) > 1e-3+1e-6*y) {
			odd = i
		}
		if s.Errors != nil && y >= 1 {
			// Poisson errors are given as sqrt(y), or up to Gehrels's 1 + sqrt(y + 3/4).
			if filled++; s.Errors[i] < 0.9*math.Sqrt(y) || s.Errors[i] > 1.1*(1+math.Sqrt(y+0.75)) {
				unlike++
			}
		}
	}
	poisson, _ := r.Flag("POISSERR")
	switch {
	case s.Net:
		s.NotPoisson = "its background has been subtracted (HDUCLAS2 is NET)"
	case odd >= 0 && s.Errors == nil:
		return r.Errorf("channel %d holds %.7g counts, which is not a Poisson count, and there is no STAT_ERR", s.Channel[odd], s.Counts[odd])
	case odd >= 0:
		s.NotPoisson = fmt.Sprintf("channel %d holds %.7g counts", s.Channel[odd], s.Counts[odd])
	case !poisson && 2*unlike > filled:
		s.NotPoisson = "POISSERR is false and STAT_ERR is unlike Poisson errors"
	default:
		for i, y := range s.Counts {
			s.Counts[i] = math.Round(y)
		}
	}
	return nil
}

func (s *Spectrum) readLinks(r record) (err error) {
	for _, link := range []struct {
		key  string
		into *string
	}{{"RESPFILE", &s.RespFile}, {"ANCRFILE", &s.AncrFile}, {"BACKFILE", &s.BackFile}, {"CORRFILE", &s.CorrFile}} {
		if *link.into, err = r.fileName(link.key); err != nil {
			return err
		}
	}
	return nil
}

// readSideBackground sums the regions above and below a grating's dispersed spectrum.
func (s *Spectrum) readSideBackground(r record) error {
	size := len(s.Counts)
	for _, side := range [][2]string{{"BACKGROUND_UP", "BACKSCUP"}, {"BACKGROUND_DOWN", "BACKSCDN"}} {
		if r.Column(side[0]) == nil {
			continue
		}
		if r.Column(side[1]) == nil && !r.Has(side[1]) {
			return r.Errorf("it has %s but no %s to scale it by", side[0], side[1])
		}
		if s.Background == nil {
			s.Background = &Spectrum{
				Extension: s.Extension, Exposure: s.Exposure, Detector: s.Detector, First: s.First, Channel: slices.Clone(s.Channel), AreaScale: slices.Clone(s.AreaScale),
				Counts: make([]float64, size), BackScale: make([]float64, size), Quality: make([]float64, size), Systematic: make([]float64, size),
			}
		}
		for i, sum := range [][]float64{s.Background.Counts, s.Background.BackScale} {
			values, err := r.perChannel(side[i], size, 0)
			if err == nil {
				err = checkAll(r.Table, side[i], values, "a count or a scale", func(v float64) bool { return isAmount(v) && (i == 1 || isWhole(v)) })
			}
			if err != nil {
				return err
			}
			for l, v := range values {
				sum[l] += v
			}
		}
	}
	return nil
}

// order puts a spectrum that is stored from its last channel to its first the right way round.
func (s *Spectrum) order(t *fits.Table) error {
	if s.Channel[0] > s.Channel[len(s.Channel)-1] {
		slices.Reverse(s.Channel)
		for _, column := range [][]float64{s.Counts, s.Errors, s.Systematic, s.Quality, s.Grouping, s.AreaScale, s.BackScale} {
			slices.Reverse(column)
		}
		// -1 joins a channel to the one stored before it, which now comes after it.
		if n := len(s.Grouping); n > 0 {
			copy(s.Grouping[1:], s.Grouping[:n-1])
			s.Grouping[0] = 1
		}
	}
	for i := 1; i < len(s.Channel); i++ {
		if s.Channel[i] <= s.Channel[i-1] {
			return t.Errorf("column CHANNEL: %d follows %d, so channels are repeated or out of order", s.Channel[i], s.Channel[i-1])
		}
	}
	if s.Background != nil {
		return s.Background.order(t)
	}
	return nil
}
