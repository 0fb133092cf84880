// Package report is the step that draws a run as one self-contained page.
package report

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"html/template"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/fit"
	"github.com/faintfit/faintfit/stages/internal/figure"
)

// Input is one source's results.
type Input struct {
	Title, Source, Version string
	Job                    *schemas.Job
	Fits                   []Fit
	Compare                []schemas.CompareRow
	// Formats are those in which the figures are also saved. Jobs is the number drawn at once, or 0 for one a CPU.
	Formats []string
	Jobs    int
}

// Fit is one fit's results. Problem and Draws are nil where it has no posterior.
type Fit struct {
	Spec    *schemas.Fit
	Row     schemas.FitRow
	Summary []schemas.SummaryRow
	Problem *fit.Problem
	Draws   *schemas.Draws
}

// File is a saved figure.
type File struct {
	Name    string
	Content []byte
}

// FileName makes a name safe as part of a path. Different names stay different.
func FileName(name string) string {
	var safe strings.Builder
	for i, c := range []byte(name) {
		if c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || c == '_' || i > 0 && strings.IndexByte("+-.", c) >= 0 {
			safe.WriteByte(c)
		} else {
			fmt.Fprintf(&safe, "%%%02X", c)
		}
	}
	return safe.String()
}

// picture is a figure with its place on the page and among the files.
type picture struct {
	name    string
	Caption string
	figure  *figure.Figure
	SVG     template.HTML
	files   []File
}

func (p *picture) render(formats []string) error {
	svg, err := p.figure.Encode("svg")
	if err != nil {
		return err
	}
	// The library escapes all text, so its markup can stand in the page.
	p.SVG = template.HTML(svg[bytes.Index(svg, []byte("<svg")):])
	for i, format := range formats {
		content := svg
		if slices.Contains(formats[:i], format) {
			continue
		} else if format != "svg" {
			if content, err = p.figure.Encode(format); err != nil {
				return fmt.Errorf("drawing %s.%s: %w", p.name, format, err)
			}
		}
		p.files = append(p.files, File{p.name + "." + format, content})
	}
	p.figure = nil
	return nil
}

// section is a part of the page.
type section struct {
	Fit
	Pictures []*picture
	// Trouble says why some figures are missing.
	Trouble string
}

// draw fills a section. A figure that cannot be drawn must not cost the run its tables.
func (s *section) draw(formats []string, pictures func() []*picture) {
	defer func() {
		if r := recover(); r != nil {
			s.Pictures, s.Trouble = nil, fmt.Sprintf("These figures could not be drawn, which is a bug in faintfit: %v", r)
		}
	}()
	for _, p := range pictures() {
		if err := p.render(formats); err != nil {
			s.Trouble = err.Error()
		} else {
			s.Pictures = append(s.Pictures, p)
		}
	}
}

// Run draws the page.
func Run(ctx context.Context, in Input) (*Page, error) {
	page := &Page{view: view{Title: in.Title, Source: in.Source, Version: in.Version, Compare: in.Compare, Overview: new(section)}}
	var group errgroup.Group
	group.SetLimit(cmp.Or(in.Jobs, runtime.GOMAXPROCS(0)))
	start := func(s *section, pictures func() []*picture) {
		group.Go(func() error {
			if ctx.Err() == nil {
				s.draw(in.Formats, pictures)
			}
			return ctx.Err()
		})
	}
	start(page.view.Overview, func() []*picture { return append([]*picture{graph(in.Fits)}, chains(in.Fits)...) })
	for _, f := range in.Fits {
		s := &section{Fit: f}
		if page.view.Fits = append(page.view.Fits, s); f.Draws != nil {
			start(s, func() []*picture { return newFitDrawer(f).pictures() })
			for _, d := range f.Problem.Data {
				page.view.Simulated = page.view.Simulated || d.Spectrum.Simulated
			}
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	page.gather(append([]*section{page.view.Overview}, page.view.Fits...))
	return page, nil
}
