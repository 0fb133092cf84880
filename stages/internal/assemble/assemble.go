// Package assemble builds the statistical problem that a job's fit describes.
//
// A job speaks of components and parameters by name, and a posterior.Problem knows only slots: places in one vector
// of values, with the free ones first. Build goes from one to the other by way of these types:
//
//   - A component is one of the job's, with its model.Type found.
//   - A variable is one parameter of the fit: free, fixed, or tied to another. Datasets share it, unless it is
//     listed under `per_dataset` or `overrides`.
//   - An instance is a component as one dataset sees it, with a variable for each of its parameters.
//   - A datasetModel has all the instances of one dataset, and becomes a posterior.Part.
//
// A step that finds a fault records it and goes on, so that all are reported at once.
package assemble

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/format/ogip"
	"github.com/faintfit/faintfit/stages/internal/format/sheet"
	"github.com/faintfit/faintfit/stages/internal/inference/carry"
	"github.com/faintfit/faintfit/stages/internal/inference/posterior"
	"github.com/faintfit/faintfit/stages/internal/physics/derive"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
	"github.com/faintfit/faintfit/stages/internal/physics/observation"
	"github.com/faintfit/faintfit/stages/internal/physics/plasma"
)

// Tables reads the files that components and derived quantities are made from.
type Tables interface {
	TableModel(path string) (*ogip.TableModel, schemas.Input, error)
	Curves(path string, keys ...string) (*sheet.Curves, schemas.Input, error)
	AtomDB(name string) (*plasma.Library, []schemas.Input, error)
}

// Spec is everything that defines a fit.
type Spec struct {
	Job    *schemas.Job
	Fit    *schemas.Fit
	Tables Tables
	// Data has an entry for each of the fit's datasets that is not absent. Where it is nil, the fit is only checked.
	Data []*observation.Dataset
	// Absent names the fit's optional datasets that this source lacks. At least one dataset must be left.
	Absent []string
	// Prior is the carried prior, if any. An exact one needs Earlier, the fit that it comes from.
	Prior   *schemas.SavedPrior
	Earlier *Assembly
	// Alone gives the carried parameters the first priors of their chain, as if no data had come before.
	Alone bool
	// Set fixes parameters, whatever the job says.
	Set []schemas.Setting
}

// Assembly is a problem with its names. It is not safe for concurrent use.
type Assembly struct {
	Spec
	// The problem's first parts are the fit's own datasets.
	Problem    *posterior.Problem
	Parameters []schemas.Parameter
	Free       []schemas.FreeParameter
	// Sources has each dataset's model before its scale.
	Sources []*model.Model
	Derived []derive.Quantity
	// Carried is nil without a carried prior. Otherwise CarriedSlots has the slot of each of its parameters.
	Carried      *carry.Prior
	CarriedSlots []int
	// Defaulted has, for each free parameter that the job left out, its description.
	Defaulted       map[int]model.Param
	Inputs          []schemas.Input
	Notes, Warnings []string
}

// InModel returns the name that a free parameter has in the model, without any dataset's.
func (a *Assembly) InModel(slot int) string {
	kept := 2 // component.parameter
	name, operand := cutOperand(a.Free[slot].Name)
	words := strings.Split(name, ".")
	if n := len(words) - 4; n >= 0 && words[n]+"." == backgroundPrefix {
		kept = 4 // background.model.component.parameter
	}
	return strings.Join(words[max(len(words)-kept, 0):], ".") + operand
}

// builder holds an Assembly while it is made.
type builder struct {
	*Assembly
	faults schemas.Faults
	// checkOnly is set where there are no data, so that Data holds placeholders.
	checkOnly bool

	// The model's components, and its formula multiplied out, as indexes of them.
	components []*component
	products   [][]int

	// backgroundModels are those that the datasets name as their sky or their particles.
	backgroundModels []*backgroundModel

	// overrides has the settings that replace the model's, by names such as a.pl.index.
	overrides map[string]*schemas.Setting

	datasets []*datasetModel
	// variables is indexed by their ids.
	variables []*variable
	byKey     map[string]*variable

	// What a carried prior brings. These have variables' ids in place of slots, since slots are numbered later.
	carriedIDs    []int
	joint         *posterior.Joint
	earlierParts  []posterior.Part
	earlierOrders []posterior.Order
}

// ErrUnfilled means that a fit cannot be checked until a catalogue's cell has named one of its tables.
var ErrUnfilled = errors.New("a table's path has a cell that is not filled in")

// Build returns the assembly. Its error is a schemas.Faults, or ErrUnfilled.
func Build(spec Spec) (*Assembly, error) {
	b := &builder{
		Assembly:  &Assembly{Spec: spec, Defaulted: map[int]model.Param{}},
		checkOnly: spec.Data == nil,
		byKey:     map[string]*variable{},
	}
	if b.checkOnly {
		if b.hasUnfilledTable() {
			return nil, ErrUnfilled
		}
		for _, name := range spec.present() {
			b.Data = append(b.Data, placeholder(spec.Job.Dataset(name)))
		}
	}
	// An unknown type leaves its parameters unknown too, so later faults would only repeat it.
	if !b.readModel() || !b.readBackgroundModels() {
		return nil, b.faults.Err()
	}

	b.readOverrides()
	b.declareVariables()
	b.declareAreaTerms()
	b.keepCarriedAreaTerms()
	b.applySet()
	b.completeConjugatePriors()
	b.resolveTies()
	b.dropUnusedOperands()
	b.carryPrior()
	b.settleComputed()
	b.checkSwitches()

	b.makeProblem()
	b.addOrders()
	b.addDerived()
	b.addPiledShares()

	b.checkAreaUncertainty()
	b.checkLineTest()
	b.checkGibbs()
	b.noteFreeScales()
	b.noteFixedAbundances()
	return b.Assembly, b.faults.Err()
}

// jobModel returns the fit's model as the job has it.
func (b *builder) jobModel() *schemas.Model { return b.Job.Model(b.Fit.Model) }

func (b *builder) hasUnfilledTable() bool {
	var paths []string
	for _, c := range b.jobModel().Components {
		paths = append(paths, c.Table, c.AtomDB)
	}
	for _, m := range b.Job.BackgroundModels(b.Fit.Datasets) {
		for _, c := range m.Components {
			paths = append(paths, c.Table, c.AtomDB)
		}
	}
	for _, name := range b.present() {
		if background := b.Job.Dataset(name).Background.Model; background != nil {
			paths = append(paths, background.Table)
		}
	}
	return b.Job.Catalog != nil && slices.ContainsFunc(paths, hasCatalogCell)
}

func hasCatalogCell(path string) bool { return strings.Contains(path, "${") }

// placeholder stands for a dataset whose files have not been read. Its one channel is so narrow that a prior which
// starts at a channel's width loses next to nothing.
func placeholder(d *schemas.Dataset) *observation.Dataset {
	return &observation.Dataset{
		Name:   d.Name,
		Method: d.Background.Method,
		Observation: &observation.Observation{
			Exposure: 1,
			PeakArea: 1,
			Low:      0.5,
			High:     8,
			EMin:     []float64{1},
			EMax:     []float64{1 + 1e-6},
		},
	}
}

func (b *builder) note(format string, args ...any) {
	b.Notes = appendOnce(b.Notes, fmt.Sprintf(format, args...))
}

func (b *builder) warn(format string, args ...any) {
	b.Warnings = appendOnce(b.Warnings, fmt.Sprintf(format, args...))
}

func appendOnce[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}
