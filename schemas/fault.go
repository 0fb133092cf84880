package schemas

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Place is a position in a file. Line and Column count from 1, and are 0 where they are not known.
type Place struct {
	File         string
	Line, Column int
}

func (p Place) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
}

// Fault is one thing wrong with a job.
type Fault struct {
	At      Place
	Message string
	// Excerpt is the line itself, where that is known.
	Excerpt string
}

// Faults is every fault that was found.
type Faults []Fault

// Add records a fault, unless it is already there.
func (f *Faults) Add(at Place, format string, args ...any) {
	const most = 200
	if fault := (Fault{At: at, Message: fmt.Sprintf(format, args...)}); len(*f) < most && !slices.Contains(*f, fault) {
		*f = append(*f, fault)
	}
}

// Err returns the faults in the file's order, or nil if there are none.
func (f Faults) Err() error {
	if len(f) == 0 {
		return nil
	}
	slices.SortStableFunc(f, func(a, b Fault) int { return cmp.Or(a.At.Line-b.At.Line, a.At.Column-b.At.Column) })
	return f
}

func (f Faults) Error() string {
	var lines []string
	for _, fault := range f {
		lines = append(lines, fmt.Sprintf("%s: %s", fault.At, fault.Message))
		if fault.Excerpt != "" {
			lines = append(lines, fmt.Sprintf("%5d | %s", fault.At.Line, fault.Excerpt))
			if fault.At.Column > 0 {
				lines = append(lines, fmt.Sprintf("      | %*s", fault.At.Column, "^"))
			}
		}
	}
	return strings.Join(lines, "\n")
}

// Suggest ends a message about an unknown name: with the known name that is nearest, or else with all of them.
func Suggest(name string, known []string) string {
	const mostListed = 30
	best, least := "", len(name)/3+2
	for _, candidate := range known {
		a, b := strings.ToLower(name), strings.ToLower(candidate)
		distance := editDistance([]rune(a), []rune(b))
		if len(a) > 2 && len(b) > 2 && (strings.HasPrefix(a, b) || strings.HasPrefix(b, a) || strings.HasSuffix(b, "."+a)) {
			distance = min(distance, 2)
		}
		if distance < least && distance < len(a) {
			best, least = candidate, distance
		}
	}
	switch {
	case best != "":
		return fmt.Sprintf("; did you mean %q?", best)
	case len(known) == 0:
		return "; there are none"
	case len(known) > mostListed:
		known = append(known[:mostListed:mostListed], "...")
	}
	return "; the choices are " + strings.Join(known, ", ")
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b []rune) int {
	if len(a) > 2*longestName || len(b) > 2*longestName {
		return len(a) + len(b)
	}
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			change := last[j]
			if a[i] != b[j] {
				change++
			}
			if row[j+1] = min(change, last[j+1]+1, row[j]+1); i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[len(b)]
}

// Printable replaces control characters, so that users' text cannot drive a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' {
			return ' '
		}
		return r
	}, text)
}
