package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/figure"
	"github.com/faintfit/faintfit/stages/summarize"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
	//go:embed table.js
	tableJS string
)

// Page is a report that is ready to be written.
type Page struct {
	// Notice, if not empty, heads the page.
	Notice  string
	Figures []File
	view    view
	// rows gives a survey's table, as JSON arrays that each end in a comma.
	rows io.Reader
}

// view is what the template sees.
type view struct {
	Title, Source, Version, Notice string
	Simulated                      bool
	Overview                       *section
	Fits                           []*section
	Compare                        []schemas.CompareRow
	Survey                         *Survey
	CSS                            template.CSS
}

func (p *Page) gather(sections []*section) {
	for _, s := range sections {
		for _, picture := range s.Pictures {
			p.Figures = append(p.Figures, picture.files...)
		}
	}
}

// Digits is the number of significant digits that shows a value to a tenth or less of its spread.
func Digits(value, spread float64) int {
	if digits := math.Floor(math.Log10(math.Abs(value))) - math.Floor(math.Log10(spread)) + 2; digits > 3 {
		return int(min(digits, 9))
	}
	return 3
}

// Format writes one of a summary row's values.
func Format(row schemas.SummaryRow, value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return figure.Number(value, Digits(value, row.Quantiles[5]-row.Quantiles[1]))
}

func fixed(decimals int, value float64) string {
	if math.IsNaN(value) {
		return "\u2013"
	}
	return fmt.Sprintf("%.*f", decimals, value)
}

func split(message string) []string {
	if message == "" {
		return nil
	}
	return strings.Split(message, summarize.Separator)
}

// Write writes the page.
func (p *Page) Write(w io.Writer) error {
	t, err := template.New("page").Funcs(template.FuncMap{
		"value": Format, "fixed": fixed, "split": split, "known": func(v float64) bool { return !math.IsNaN(v) },
		"brief": func(v float64) string { return figure.Number(v, 2) }, "least": math.Min, "join": strings.Join,
		"exact": func(v *schemas.Number) string { return figure.Number(float64(*v), 7) },
	}).Parse(pageHTML)
	if err != nil {
		return err
	}
	p.view.Notice, p.view.CSS = p.Notice, template.CSS(pageCSS)
	if err := t.Execute(w, p.view); err != nil {
		return err
	}
	rest := []io.Reader{strings.NewReader("</body>\n</html>\n")}
	if p.rows != nil { // as many as the sources, so they are streamed
		rest = append([]io.Reader{
			strings.NewReader(`<script type="application/json" id="rows">[`), p.rows, strings.NewReader("null]</script>\n<script>\n" + tableJS + "</script>\n"),
		}, rest...)
	}
	_, err = io.Copy(w, io.MultiReader(rest...))
	return err
}
