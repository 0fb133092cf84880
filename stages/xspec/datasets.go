package xspec

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/stages/internal/format/fitsfile"
	"github.com/faintfit/faintfit/stages/internal/format/ogip"
	"github.com/faintfit/faintfit/stages/internal/format/xcm"
)

// dataset is one spectrum of the job.
type dataset struct {
	name string
	// group counts from 0.
	group int
	// sources are those of the used models that reach it.
	sources  []int
	nodes    []Node
	pha, rmf string
	// header is nil if the spectrum is not there.
	header   *ogip.Spectrum
	gaussian bool
}

func (d *dataset) add(key, value, comment string) {
	d.nodes = append(d.nodes, Node{Key: key, Value: value, Comment: comment})
}

func (d *dataset) sees(c *component) bool { return slices.Contains(d.sources, c.source) }

func (t *translator) firstOf(group int) *dataset {
	return t.datasets[slices.IndexFunc(t.datasets, func(d *dataset) bool { return d.group == group })]
}

func (t *translator) allGaussian() bool {
	return !slices.ContainsFunc(t.datasets, func(d *dataset) bool { return !d.gaussian })
}

func exists(name string) bool {
	if _, err := os.Stat(name); err == nil {
		return true
	}
	path, _ := fitsfile.SplitName(name)
	_, err := os.Stat(path)
	return err == nil
}

// locate finds a file where the script says. A fit is often saved on another machine, so it then looks beside the
// script, and in the working folder.
func (t *translator) locate(f xcm.File) string {
	written := f.Path()
	if f.Name == "" || f.Name == "none" {
		return f.Name
	}
	if exists(written) {
		return written
	}
	beside := filepath.Dir(t.script)
	for _, path := range []string{filepath.Join(beside, f.Name), f.Name, filepath.Join(beside, filepath.Base(f.Name))} {
		if exists(path) {
			t.warn("%s is not there, so %s is taken in its place", written, path)
			return path
		}
	}
	t.Complete = false
	t.warn("%s is not there; the job will run once its path is right", written)
	return written
}

func (t *translator) readSpectra() {
	for _, s := range t.session.Spectra {
		t.readSpectrum(s)
	}
	if len(t.datasets) > 0 {
		return
	}
	t.Complete = false
	t.warn("the file loads no data, so put your spectra in the job's `pha`, and give each a `band`")
	for group := range t.groups {
		d := &dataset{name: fmt.Sprintf("spectrum%d", group+1), group: group, sources: []int{t.assumed.Source}}
		d.add("pha", d.name+".pha", "put your spectrum here")
		t.chooseLikelihood(d, t.session.Statistic)
		t.datasets = append(t.datasets, d)
	}
}

var notInName = regexp.MustCompile(`[^A-Za-z0-9_]+`)

// plainName makes a name that YAML reads as text.
func plainName(text string) string {
	const longestName = 40
	name := strings.Trim(notInName.ReplaceAllString(text, "_"), "_")
	name = name[:min(len(name), longestName)]
	keywords := []string{"", "null", "true", "false", "yes", "no", "on", "off", "y", "n"}
	if slices.Contains(keywords, strings.ToLower(name)) || name[0] <= '9' {
		return "s" + name
	}
	return name
}

// nameFor makes a name that is no other dataset's or component's.
func (t *translator) nameFor(pha string) string {
	stem, _, _ := strings.Cut(filepath.Base(pha), ".")
	stem = plainName(stem)
	name := stem
	taken := func(d *dataset) bool { return strings.EqualFold(d.name, name) }
	for n := 2; t.labelled(name) || slices.ContainsFunc(t.datasets, taken); n++ {
		name = fmt.Sprintf("%s_%d", stem, n)
	}
	return name
}

func (t *translator) readSpectrum(s *xcm.Spectrum) {
	d := &dataset{name: t.nameFor(s.PHA.Name), group: s.Group - 1, sources: t.sourcesOf(s), pha: t.locate(s.PHA)}
	if d.sources == nil {
		s.Refuse(&t.faults, "%s has no response for the source of any model", s.PHA.Name)
		return
	}
	t.datasets = append(t.datasets, d)
	d.nodes = []Node{{Key: "pha", Path: d.pha}}
	header := &ogip.Spectrum{}
	if exists(d.pha) {
		var err error
		header, err = t.files.Spectrum(d.pha)
		if err != nil {
			s.Refuse(&t.faults, "%v", err)
			return
		}
		d.header = header
	}

	response := s.Responses[d.sources[0]]
	if d.sources[0] != 1 {
		response.ARF.Name = cmp.Or(response.ARF.Name, "none") // the header's is of source 1
	}
	d.rmf = t.linked(response.RMF, header.RespFile, s.PHA)
	arf := t.linked(response.ARF, header.AncrFile, s.PHA)
	for _, file := range []Node{{Key: "rmf", Path: d.rmf}, {Key: "arf", Path: arf}} {
		if file.Path != "" {
			d.nodes = append(d.nodes, file)
		}
	}
	if header.CorrFile != "" {
		t.warn("dataset %s: the correction file that its header names is not applied", d.name)
	}
	t.chooseChannels(d, s)
	statistic := cmp.Or(s.Statistic, t.session.Statistic)
	t.chooseLikelihood(d, statistic)
	d.addBackground(t.linked(s.Background, header.BackFile, s.PHA), statistic)
	t.addGain(d, s.Gain)
	if s.Gain != nil && !slices.Equal(d.sources, []int{1}) {
		s.Refuse(&t.faults, "the gain of %s is of source 1 alone, but a dataset's is of its whole model", s.PHA.Name)
	}
}

// linked returns the file that the script names, or "" where faintfit will find the header's. XSPEC looks for that
// in the working folder, and faintfit beside the spectrum.
func (t *translator) linked(given xcm.File, inHeader string, pha xcm.File) string {
	if given.Name != "" {
		return t.locate(given)
	}
	path := xcm.File{Name: inHeader, Folder: pha.Folder}.Path()
	if inHeader != "" && filepath.Dir(pha.Name) != "." && exists(path) {
		return path
	}
	return ""
}

func (d *dataset) addBackground(path, statistic string) {
	if path == "none" {
		d.add("background", "none", "")
		return
	}
	var keys []Node
	hasOne := path != "" || d.header != nil && d.header.BackFile != ""
	method := map[string]string{"pgstat": "gaussian", "pstat": "fixed"}[statistic]
	if method != "" && hasOne && !d.gaussian {
		keys = append(keys, Node{Key: "method", Value: method, Comment: "as in " + statistic})
	}
	if path != "" {
		keys = append(keys, Node{Key: "pha", Path: path})
	}
	if keys != nil {
		d.nodes = append(d.nodes, Node{Key: "background", Children: keys})
	}
}

// negative returns a parameter whose saved value only Gaussian errors allow, or nil.
func (t *translator) negative() *parameter {
	for _, c := range t.used() {
		for group := range c.parameters {
			if p := c.last(group); p.Value < 0 && p.mayBeNegative() {
				return p
			}
		}
	}
	return nil
}

// chooseLikelihood keeps counts Poisson, unless the fit relied on something that only chi-square has.
func (t *translator) chooseLikelihood(d *dataset, statistic string) {
	share := t.session.Systematic
	negative := t.negative()
	d.gaussian = d.header != nil && d.header.NotPoisson != ""
	hasSystematic := d.header != nil && slices.ContainsFunc(d.header.Systematic, func(x float64) bool { return x > 0 })
	switch {
	case statistic != "chi" && d.gaussian:
		t.warn("dataset %s: XSPEC used %s, but the errors are taken as Gaussian, since %s",
			d.name, statistic, d.header.NotPoisson)
	case statistic != "chi" && negative != nil:
		negative.line.Refuse(&t.faults, "%s is negative, which needs Gaussian errors and not %s; use gabs",
			negative, statistic)
	case statistic != "chi":
		t.note("counts are Poisson, as in %s, but a background is integrated out, and nothing is grouped", statistic)
	case d.gaussian:
		t.note("spectra with Gaussian errors keep them and their grouping, as in chi-square")
	case share > 0 || hasSystematic || negative != nil:
		d.gaussian = true
		d.add("likelihood", "gaussian", "as in chi-square: Poisson counts take no systematic error or negative line")
		t.note("dataset %s keeps Gaussian errors, which are the square roots of its counts", d.name)
	default:
		t.note("XSPEC used chi-square, but whole counts get a Poisson likelihood, without grouping; " +
			"for chi-square, set a dataset's `likelihood: gaussian`")
	}
	switch {
	case share > 0 && statistic == "chi":
		d.add("systematic", number(share), "")
		t.note("`systematic` is a share of the data here, and of the model in XSPEC")
	case share > 0:
		t.note("`systematic` is left out where the statistic is %s, which has no place for it", statistic)
	}
}

func (t *translator) addGain(d *dataset, gain *[2]xcm.Parameter) {
	if gain == nil {
		return
	}
	// A free gain stays this near its saved slope and offset (keV), which is more than a calibration is ever off.
	reach := [2]float64{0.1, 0.3}
	node := Node{Key: "gain"}
	for i, key := range []string{"slope", "offset"} {
		p := gain[i]
		setting := Node{Key: key, Value: number(p.Value)}
		s := span{low: max(p.Min, p.Value-reach[i]), high: min(p.Max, p.Value+reach[i])}
		if !p.Frozen && !t.frozen && s.low < s.high {
			setting.Value = s.String()
			setting.Comment = saved(p)
		}
		node.Children = append(node.Children, setting)
	}
	d.nodes = append(d.nodes, node)
}
