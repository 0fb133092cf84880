package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"golang.org/x/term"

	"github.com/faintfit/faintfit/pipeline"
	"github.com/faintfit/faintfit/schemas"
)

// terminal writes results to out, and progress and warnings to err.
type terminal struct{ out, err io.Writer }

// width is that of the terminal which w leads to, or 0 if it leads elsewhere.
func width(w io.Writer) int {
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return 0
	}
	if columns, _, err := term.GetSize(int(file.Fd())); err == nil && columns > 0 {
		return columns
	}
	return 80
}

const (
	bold   = "1"
	red    = "31"
	green  = "32"
	yellow = "33"
)

var statusColours = map[string]string{schemas.StatusOK: green, schemas.StatusUnconverged: yellow, schemas.StatusSkipped: yellow, schemas.StatusFailed: red}

func paint(w io.Writer, colour, text string) string {
	if text = schemas.Printable(text); width(w) == 0 || os.Getenv("NO_COLOR") != "" {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}

func (t *terminal) say(format string, args ...any) {
	fmt.Fprintln(t.err, schemas.Printable(fmt.Sprintf(format, args...)))
}

func (t *terminal) print(format string, args ...any) {
	fmt.Fprintln(t.out, schemas.Printable(fmt.Sprintf(format, args...)))
}

func (t *terminal) remark(label, colour string, texts ...string) {
	for _, text := range texts {
		fmt.Fprintln(t.err, paint(t.err, colour, label+":"), schemas.Printable(text))
	}
}

func (t *terminal) fail(err error) { t.remark("error", red, err.Error()) }

// table prints aligned rows.
func (t *terminal) table(rows [][]string) {
	w := tabwriter.NewWriter(t.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i, cell := range row {
			row[i] = strings.ReplaceAll(schemas.Printable(cell), "\n", " ")
		}
		fmt.Fprintln(w, "  "+strings.Join(row, "\t"))
	}
	w.Flush()
}

// progress returns a function that shows each fit's end, and one that clears the line afterwards. A
// terminal gets a bar, and a log gets a line for each fit, or one every few seconds in a survey.
func (t *terminal) progress() (show func(pipeline.Progress), finish func()) {
	columns, started, reused := width(t.err), time.Now(), 0
	var shown time.Time
	show = func(p pipeline.Progress) {
		if p.Reused {
			reused++
		}
		pause, left := 10*time.Second, ""
		if columns > 0 {
			pause = 100 * time.Millisecond
		}
		if columns == 0 && p.Fit.Source == "" {
			t.say("[%d/%d] %s: %s%s", p.Done, p.Total, p.Fit.Fit, p.Fit.Status, map[bool]string{true: " (already done)"}[p.Reused])
			return
		} else if time.Since(shown) < pause && p.Done < p.Total {
			return
		}
		if shown = time.Now(); p.Done > reused && p.Done < p.Total && time.Since(started) > time.Second {
			left = fmt.Sprintf(", about %v left", (time.Since(started) / time.Duration(p.Done-reused) * time.Duration(p.Total-p.Done)).Round(time.Second))
		}
		if columns == 0 {
			t.say("[%d/%d] fits done%s", p.Done, p.Total, left)
			return
		}
		size := min(max(columns-48, 5), 40)
		filled := size * p.Done / p.Total
		fmt.Fprintf(t.err, "\r[%s%s] %d/%d fits%s\x1b[K", strings.Repeat("=", filled), strings.Repeat(" ", size-filled), p.Done, p.Total, left)
	}
	if columns > 0 {
		fmt.Fprint(t.err, "fitting...")
	}
	return show, func() {
		if columns > 0 {
			fmt.Fprint(t.err, "\r\x1b[K")
		}
	}
}
