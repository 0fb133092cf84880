// Package xspec is the stage that turns a fit saved by XSPEC into a job.
//
// It makes a component for each of the expression's, with a parameter for each data group (components.go), and
// gives those the script's values (parameters.go). Links are then multiplied out (links.go), so that groups can be
// compared and joined into one fit (groups.go, fits.go).
package xspec

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/format/xcm"
	"github.com/faintfit/faintfit/stages/load"
)

// Node is a key of a job, with a value or with further keys. Key, Path and Comment may hold any text.
type Node struct {
	Key string
	// Value is YAML. Path stands in its place for a file, and is absolute or from the working folder.
	Value, Path string
	Comment     string
	Children    []Node
	// CommentedOut leaves it for the user to put to use.
	CommentedOut bool
}

// Job is a job to be written, with what its user must be told.
type Job struct {
	Nodes []Node
	// Warnings need the user to act or to check. Notes say how faintfit differs.
	Warnings, Notes []string
	// Complete is false if a file that the job needs is not there.
	Complete bool
}

type translator struct {
	Job
	session *xcm.Session
	// script is the file's path, and frozen fixes every parameter.
	script string
	frozen bool
	files  *load.Files
	faults schemas.Faults

	components []*component
	formula    sum
	// parameters has each model's, by its name and in XSPEC's order.
	parameters map[string][]*parameter
	groups     int
	fluxes     []*flux
	datasets   []*dataset
	// sources are those of the models in the formula.
	sources []int
	// assumed is the model that is fitted where there are no spectra. A spare one is only written (sources.go).
	assumed *xcm.Model
	isSpare bool
	// band is set, in keV, where there are data but no saved values.
	band *schemas.Range
}

func newTranslator(session *xcm.Session) *translator {
	return &translator{
		Job:        Job{Complete: true},
		session:    session,
		files:      load.NewFiles(),
		parameters: map[string][]*parameter{},
	}
}

// Import translates a script. With frozen, every parameter is fixed at its saved value. What cannot be carried over
// is returned as schemas.Faults.
func Import(script string, frozen bool) (*Job, error) {
	session, err := xcm.Read(script, xcm.Open)
	if err != nil {
		return nil, err
	}
	t := newTranslator(session)
	t.script = script
	t.frozen = frozen
	if err := t.readScript(); err != nil {
		return nil, err
	}
	if err := t.run(t.writeFits); err != nil {
		return nil, err
	}
	return &t.Job, nil
}

func (t *translator) readScript() error {
	return t.run(
		t.readModels, t.checkPileup, t.editParameters, t.evaluateAll, t.fixUnusedParameters,
		t.carrySettings, t.replaceFluxes, t.readSpectra,
	)
}

// Model translates an expression alone, for data in a band of keV. It returns the keys of a job's model.
func Model(expression string, band schemas.Range) (*Job, error) {
	parsed, err := xcm.ParseExpression(expression)
	if err != nil {
		return nil, err
	}
	line := xcm.Line{At: schemas.Place{File: "--model"}}
	t := newTranslator(&xcm.Session{Models: []*xcm.Model{{Line: line, Source: 1, Expression: parsed}}})
	t.band = &band
	if err := t.run(t.readModels, t.checkPileup, t.refuseFluxes, t.evaluateAll); err != nil {
		return nil, err
	}
	t.datasets = []*dataset{{sources: []int{1}}}
	t.Nodes = t.join(t.allGroups()).modelNodes()
	return &t.Job, t.faults.Err()
}

// run stops after the first step that finds a fault, since the later ones rely on it.
func (t *translator) run(steps ...func()) error {
	for _, step := range steps {
		step()
		if err := t.faults.Err(); err != nil {
			return err
		}
	}
	return nil
}

func (t *translator) note(format string, args ...any) {
	t.Notes = once(t.Notes, fmt.Sprintf(format, args...))
}

func (t *translator) warn(format string, args ...any) {
	t.Warnings = once(t.Warnings, fmt.Sprintf(format, args...))
}

func once[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// number writes a value without the noise of arithmetic. It rounds nothing else, since it may be on a file's limit.
func number(x float64) string {
	const digits, noise = 10, 1e-14
	if short := withDigits(x, digits); math.Abs(short-x) < noise*math.Abs(x) {
		x = short
	}
	text := strconv.FormatFloat(x, 'g', -1, 64)
	// YAML 1.1, which most other programs read, takes 1e-05 as text.
	if mantissa, exponent, found := strings.Cut(text, "e"); found && !strings.Contains(mantissa, ".") {
		return mantissa + ".0e" + exponent
	}
	return text
}

func list(items ...string) string { return "[" + strings.Join(items, ", ") + "]" }
