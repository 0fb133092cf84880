package schemas

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// Limits on a job file.
const (
	largestJob  = 8 << 20 // bytes
	mostNodes   = 2 << 20 // values, after aliases are expanded
	deepest     = 32      // merges within merges, and brackets in a formula
	longestName = 80      // bytes
)

// Document is a job file as YAML, from which a Job is made for each source.
type Document struct {
	// Path is as the user gave it, and Text is the decoded content.
	Path, Text string
	dir        string
	root       *yaml.Node
}

// Row gives the cells of one source of a catalogue.
type Row interface {
	Text(column string) (string, error)
	Number(column string) (float64, error)
}

// ReadDocument reads a job file. Its error is a Faults.
func ReadDocument(path string) (*Document, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, Faults{{At: Place{File: path}, Message: errors.Unwrap(err).Error()}}
	}
	defer file.Close()
	return parseDocument(path, file)
}

func parseDocument(path string, content io.Reader) (*Document, error) {
	fail := func(message string) error { return Faults{{At: Place{File: path}, Message: message}} }
	text, err := io.ReadAll(io.LimitReader(DecodeText(content), largestJob+1))
	switch {
	case err != nil:
		return nil, fail(err.Error())
	case bytes.HasPrefix(text, []byte("SIMPLE  =")):
		return nil, fail("this is a FITS file, not a job; `faintfit init` writes a job for it")
	case len(text) > largestJob:
		return nil, fail(fmt.Sprintf("a job file may have at most %d MB", largestJob>>20))
	}
	// Word processors and web pages bring no-break spaces, which YAML would take as letters.
	d := &Document{Path: path, Text: strings.NewReplacer("\u00a0", " ", "\uFEFF", "", "\u200b", "").Replace(string(text))}
	if d.dir, err = filepath.Abs(filepath.Dir(path)); err != nil {
		return nil, fail(err.Error())
	}
	if real, err := filepath.EvalSymlinks(d.dir); err == nil {
		d.dir = real
	}
	var first, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(hideCells(d.Text)))
	if err = decoder.Decode(&first); err == io.EOF || err == nil && len(first.Content) == 0 {
		return nil, fail("the file is empty")
	} else if err == nil {
		if err = decoder.Decode(&second); err == nil && len(second.Content) > 0 && second.Content[0].Tag != "!!null" {
			err = fmt.Errorf("line %d: a second YAML document starts here, and a job file holds one", second.Line)
		}
	}
	if err != nil && err != io.EOF {
		return nil, d.Quote(d.syntaxFault(err))
	}
	d.root = first.Content[0]
	return d, nil
}

// The braces of ${column} would end a YAML mapping such as {pha: ${id}.pha}. They are swapped for
// private characters while the YAML is read, which keeps every column where it was.
const openCell, closeCell = "\uE000", "\uE001"

func hideCells(text string) string {
	var out strings.Builder
	for {
		before, after, found := strings.Cut(text, "${")
		end := strings.IndexAny(after, "}\n")
		if out.WriteString(before); !found {
			return out.String()
		}
		if end < 0 || after[end] == '\n' {
			out.WriteString("${")
			text = after
			continue
		}
		out.WriteString("$" + openCell + after[:end] + closeCell)
		text = after[end+1:]
	}
}

func showCells(text string) string {
	return strings.ReplaceAll(strings.ReplaceAll(text, openCell, "{"), closeCell, "}")
}

func (d *Document) syntaxFault(err error) Faults {
	fault := Fault{At: Place{File: d.Path}, Message: strings.TrimPrefix(err.Error(), "yaml: ")}
	if found := regexp.MustCompile(`^line (\d+): (.*)`).FindStringSubmatch(fault.Message); found != nil {
		fault.At.Line, _ = strconv.Atoi(found[1])
		fault.Message = found[2]
	} else if strings.HasPrefix(fault.Message, "found ") { // the library leaves out the number of the first line
		fault.At.Line = 1
	}
	fault.Message = "not valid YAML: " + fault.Message
	for i, line := range strings.Split(d.Text, "\n") {
		if indent := len(line) - len(strings.TrimLeft(line, " \t")); indent < len(line) && strings.Contains(line[:indent], "\t") {
			return Faults{{At: Place{d.Path, i + 1, 1}, Message: "this line is indented with a tab, and YAML needs spaces"}}
		}
	}
	return Faults{fault}
}

// Quote adds each fault's line of the file, and returns them as Err does.
func (d *Document) Quote(faults Faults) error {
	const longestExcerpt = 240
	lines := strings.Split(d.Text, "\n")
	for i, f := range faults {
		if n := f.At.Line; n > 0 && n <= len(lines) && len(lines[n-1]) <= longestExcerpt {
			faults[i].Excerpt = Printable(lines[n-1])
		}
	}
	return faults.Err()
}

// Job makes the job of one source. With a nil row, numbers from cells are NaN and paths keep their
// `$column`. The job is whole only if there are no faults.
func (d *Document) Job(row Row) (*Job, Faults) {
	p := &parser{Document: d, row: row, job: new(Job), groups: map[string][]string{}}
	p.parseJob(d.root)
	return p.job, p.faults
}
