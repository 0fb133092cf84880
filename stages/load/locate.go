package load

import (
	"cmp"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/ogip"
)

// Located is a dataset whose files have been found and hashed. Only its spectrum has been parsed.
type Located struct {
	spec                         *schemas.Dataset
	files                        *Files
	source                       *ogip.Spectrum
	pha, rmf, arf, back, backRMF *file
	backChoice                   ogip.Selection
}

// Inputs lists the dataset's files.
func (l *Located) Inputs() (inputs []schemas.Input) {
	for i, f := range []*file{l.pha, l.rmf, l.arf, l.back, l.backRMF} {
		if f != nil {
			inputs = append(inputs, f.input())
			inputs[len(inputs)-1].Role = [...]string{"spectrum", "RMF", "ARF", "background", "background RMF"}[i]
		}
	}
	return inputs
}

func exists(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

func orGzipped(path string) string {
	if !exists(path) && exists(path+".gz") {
		return path + ".gz"
	}
	return path
}

func selection(s schemas.Selection) ogip.Selection {
	return ogip.Selection{Extension: s.Extension, Row: s.Row, Order: s.Order, Arm: s.Arm}
}

// Locate finds a dataset's files: those that the job names, and for the rest those that the header does.
func (c *Files) Locate(d *schemas.Dataset) (l *Located, err error) {
	l = &Located{spec: d, files: c}
	if l.pha, err = c.open("spectrum", orGzipped(d.PHA)); err != nil {
		return nil, err
	}
	if l.source, err = c.spectrum(l.pha, selection(d.Selection)); err != nil {
		return nil, err
	}
	if l.rmf, err = l.follow("response", d.RMF, "RESPFILE", l.source.RespFile, "name it with `rmf`"); err != nil {
		return nil, err
	} else if l.rmf == nil {
		return nil, l.pha.errorf("its header names no response (RESPFILE); name one with `rmf`")
	}
	if l.arf, err = l.follow("area", d.ARF, "ANCRFILE", l.source.AncrFile, "name it with `arf`"); err != nil {
		return nil, err
	}
	return l, l.locateBackground()
}

func (c *Files) spectrum(f *file, choice ogip.Selection) (*ogip.Spectrum, error) {
	if err := c.parseFITS(f); err != nil {
		return nil, err
	}
	s, err := ogip.ReadSpectrum(f.hdus, choice)
	if err != nil {
		return nil, f.errorf("%w", err)
	}
	return s, nil
}

func (l *Located) locateBackground() (err error) {
	b, named := l.spec.Background, l.source.BackFile
	if b.Method == "none" || l.source.Net && b.PHA == "" {
		return nil
	}
	l.backChoice = selection(b.Selection)
	if b.Selection == (schemas.Selection{}) {
		l.backChoice = ogip.Selection{Row: l.source.Row}
		if b.PHA == "" {
			_, extension, row := splitLink(named)
			l.backChoice = ogip.Selection{Extension: extension, Row: cmp.Or(row, l.source.Row)}
		}
	}
	l.backChoice.Background = true
	l.back, err = l.follow("spectrum", b.PHA, "BACKFILE", named, "name it with `background: {pha: FILE}`, or fit without one by `background: none`")
	if err != nil && b.PHA == "" && l.source.Background != nil {
		l.back, err = nil, nil // the grating file's own columns serve
	}
	if err == nil && b.RMF != "" {
		l.backRMF, err = l.files.open("response", orGzipped(b.RMF))
	}
	return err
}

// splitLink takes a trailing [extension] or {row} off a file name in a header.
func splitLink(link string) (name, extension string, row int) {
	if i := strings.LastIndexByte(link, '{'); i > 0 && strings.HasSuffix(link, "}") {
		if n, err := strconv.Atoi(link[i+1 : len(link)-1]); err == nil {
			link, row = link[:i], n
		}
	}
	if i := strings.LastIndexByte(link, '['); i > 0 && strings.HasSuffix(link, "]") {
		link, extension = link[:i], link[i+1:len(link)-1]
	}
	return link, extension, row
}

// findLink returns the file that a header's keyword names, or "".
func findLink(pha, keyword, link string) string {
	dir := filepath.Dir(pha)
	name, _, _ := splitLink(link)
	candidates := []string{name, filepath.Join(dir, name[strings.LastIndexAny(name, `/\`)+1:])}
	if !filepath.IsAbs(name) {
		candidates[0] = filepath.Join(dir, name)
	}
	if strings.EqualFold(name, "%match%") { // the spectrum's own name, with the usual ending
		stem := strings.TrimSuffix(pha, ".gz")
		stem, candidates = strings.TrimSuffix(stem, filepath.Ext(stem)), nil
		for _, ending := range map[string][]string{"RESPFILE": {".rsp", ".rmf"}, "ANCRFILE": {".arf"}, "BACKFILE": {".bak", ".bkg"}}[keyword] {
			candidates = append(candidates, stem+ending)
		}
	}
	for _, path := range candidates {
		for _, form := range []string{path, path + ".gz", strings.TrimSuffix(path, ".gz")} {
			if exists(form) {
				return form
			}
		}
	}
	return ""
}

// follow opens the file that the job names, or else the header. It gives nil where neither names one.
func (l *Located) follow(role, named, keyword, link, cure string) (*file, error) {
	switch {
	case named == "none" || named == "" && link == "":
		return nil, nil
	case named != "":
		return l.files.open(role, orGzipped(named))
	}
	path := findLink(l.pha.path, keyword, link)
	if path == "" {
		return nil, l.pha.errorf("extension %d: %s names %s, which is neither there nor beside the spectrum; %s", l.source.Extension, keyword, link, cure)
	}
	return l.files.open(role, path)
}
