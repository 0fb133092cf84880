package pipeline

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/pipeline/internal/tables"
	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/fit"
	"github.com/faintfit/faintfit/stages/simulate"
)

// Choice picks one fit of one source, and fixes some of its parameters.
type Choice struct {
	// Fit and Source may be empty where there is only one.
	Fit, Source string
	// Set has entries such as "pl.index=2".
	Set []string
}

// chosenFit is a Choice, built under its model's own priors.
type chosenFit struct {
	*step
	problem *fit.Problem
	// remarks are what was noticed in loading and building it.
	remarks []string
}

func (j *Job) choose(c Choice) (*chosenFit, error) {
	s, err := j.findSource(c.Source)
	if err != nil {
		return nil, err
	}
	st, err := s.findStep(c.Fit)
	if err != nil {
		return nil, err
	}
	if st.isEmpty() {
		return nil, usagef("fit %s: %s", st.fit.Name, st.whyEmpty())
	}
	spec, err := st.load()
	if err != nil {
		return nil, err
	}
	// Nothing is sampled or derived here, so none of that should stand in the way.
	spec.Fit = &schemas.Fit{
		Name:       st.fit.Name,
		Datasets:   st.fit.Datasets,
		Model:      st.fit.Model,
		PerDataset: st.fit.PerDataset,
		Overrides:  st.fit.Overrides,
		At:         st.fit.At,
	}
	spec.Set, err = parseSettings(c.Set)
	if err != nil {
		return nil, err
	}
	problem, err := fit.Prepare(spec)
	if err != nil {
		return nil, err
	}
	var remarks []string
	for _, a := range st.absences() {
		remarks = append(remarks, a.remark())
	}
	for _, d := range spec.Data {
		remarks = slices.Concat(remarks, d.Warnings, d.Notes)
	}
	return &chosenFit{step: st, problem: problem, remarks: slices.Concat(remarks, problem.Warnings, problem.Notes)}, nil
}

func parseSettings(texts []string) (settings []schemas.Setting, err error) {
	for _, text := range texts {
		name, number, _ := strings.Cut(text, "=")
		value, err := schemas.ParseNumber(number)
		if err != nil || math.IsInf(value, 0) {
			return nil, usagef("--set %s: the form is --set NAME=NUMBER, with a finite number", text)
		}
		settings = append(settings, schemas.Setting{
			Name:  schemas.Word{Text: strings.TrimSpace(name)},
			Value: schemas.Number(value),
			At:    schemas.Place{File: "--set " + text},
		})
	}
	return settings, nil
}

// Predict writes, as CSV, each used channel with the counts that the model expects of the source. It
// returns remarks for the user.
func (j *Job) Predict(w io.Writer, c Choice) (remarks []string, err error) {
	chosen, err := j.choose(c)
	if err != nil {
		return nil, err
	}
	rows, medians := simulate.Predict(chosen.problem)
	remarks = chosen.remarks
	for _, v := range medians {
		if schemas.IsAreaTerm(v.Name) {
			continue // the area is at its mean
		}
		remark := fmt.Sprintf("%s is not set, and is taken at the middle of its prior, %.6g", v.Name, v.Value)
		remarks = append(remarks, remark)
	}
	table := tables.NewRows(schemas.PredictionTable(), w, nil)
	table.Add(rows...)
	return remarks, table.Close()
}
