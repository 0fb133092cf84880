package pipeline

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/pipeline/internal/safefile"
	"github.com/faintfit/faintfit/pipeline/internal/tables"
	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/fit"
	"github.com/faintfit/faintfit/stages/report"
	"github.com/faintfit/faintfit/stages/simulate"
)

// Choice picks one fit of one source, and fixes some of its parameters.
type Choice struct {
	// Fit and Source may be empty where there is only one.
	Fit, Source string
	// Set has entries such as "pl.index=2".
	Set []string
}

// choose builds the chosen fit under its model's own priors, and returns what was remarked in loading it.
func (j *Job) choose(c Choice) (st *step, problem *fit.Problem, remarks []string, err error) {
	s, err := j.findSource(c.Source)
	if err == nil {
		st, err = s.findStep(c.Fit)
	}
	if err != nil {
		return nil, nil, nil, err
	}
	spec, err := st.spec()
	if err != nil {
		return nil, nil, nil, err
	}
	// Nothing is sampled or derived here, so none of that should stand in the way.
	spec.Fit = &schemas.Fit{Name: st.fit.Name, Datasets: st.fit.Datasets, Model: st.fit.Model, PerDataset: st.fit.PerDataset, At: st.fit.At}
	for _, setting := range c.Set {
		name, text, _ := strings.Cut(setting, "=")
		value, err := schemas.ParseNumber(text)
		if err != nil || value-value != 0 {
			return nil, nil, nil, UsageError{fmt.Sprintf("--set %s: the form is --set NAME=NUMBER, with a finite number", setting)}
		}
		spec.Set = append(spec.Set, schemas.Setting{Name: schemas.Word{Text: strings.TrimSpace(name)}, Value: schemas.Number(value), At: schemas.Place{File: "--set " + setting}})
	}
	if problem, err = fit.Prepare(spec); err != nil {
		return nil, nil, nil, err
	}
	for _, d := range spec.Data {
		remarks = slices.Concat(remarks, d.Warnings, d.Notes)
	}
	return st, problem, slices.Concat(remarks, problem.Warnings, problem.Notes), nil
}

// Predict writes, as CSV, each used channel with the counts that the model expects of the source. It
// returns remarks for the user.
func (j *Job) Predict(w io.Writer, c Choice) (remarks []string, err error) {
	_, problem, remarks, err := j.choose(c)
	if err != nil {
		return nil, err
	}
	rows, medians := simulate.Predict(problem)
	for _, v := range medians {
		remarks = append(remarks, fmt.Sprintf("%s is not set, and is taken at the middle of its prior, %.6g", v.Name, v.Value))
	}
	table := tables.NewRows(schemas.PredictionTable(), w, nil)
	table.Add(rows...)
	return remarks, table.Close()
}

// SimulateOptions control Simulate.
type SimulateOptions struct {
	Choice
	// Output is the folder for the spectra.
	Output string
	// With Count above 1, each spectrum's name starts with its number.
	Count int
	// Seed and Exposure, in seconds, replace the job's and the datasets' own, unless they are nil and 0.
	Seed     *int64
	Exposure float64
	// Force replaces files that are already there.
	Force bool
}

// Simulate writes spectra like the fit's datasets, with its free parameters drawn from their priors, and
// truth.csv with their values. It returns remarks for the user.
func (j *Job) Simulate(ctx context.Context, o SimulateOptions) (remarks []string, err error) {
	if o.Count < 0 || !(o.Exposure >= 0 && o.Exposure < 1e15) {
		return nil, UsageError{"the count and the exposure cannot be negative"}
	}
	st, problem, remarks, err := j.choose(o.Choice)
	if err != nil {
		return nil, err
	}
	if st.fit.Prior != nil && len(problem.Free) > 0 {
		remarks = append(remarks, "free parameters are drawn from the model's own priors, not from the carried one")
	}
	in := simulate.Input{Problem: problem, Seed: j.spec.Seed, Exposure: o.Exposure}
	if o.Seed != nil {
		in.Seed = *o.Seed
	}
	for _, name := range st.fit.Datasets {
		located, _ := st.datasets[name].located() // choose has loaded it
		whole, err := located.LoadWhole()
		if err != nil {
			return nil, err
		}
		in.Whole = append(in.Whole, whole)
	}
	if err := os.MkdirAll(o.Output, 0o777); err != nil {
		return nil, err
	}
	return remarks, writeNew(filepath.Join(o.Output, "truth.csv"), o.Force, func(w io.Writer) error { return simulateAll(ctx, in, o, csv.NewWriter(w)) })
}

func simulateAll(ctx context.Context, in simulate.Input, o SimulateOptions, truth *csv.Writer) error {
	for number := 0; number < max(o.Count, 1) && ctx.Err() == nil; number++ {
		prefix := ""
		if in.ID = fmt.Sprintf("%06d", number+1); o.Count > 1 {
			prefix = in.ID + "_"
		}
		in.BackgroundName = func(dataset string) string { return prefix + report.FileName(dataset) + "_bkg.pha" }
		all, values, err := simulate.Run(in)
		for _, s := range all {
			if err == nil && s.Background != nil {
				err = writeNew(filepath.Join(o.Output, in.BackgroundName(s.Dataset)), o.Force, safefile.Bytes(s.Background))
			}
			if err == nil {
				err = writeNew(filepath.Join(o.Output, prefix+report.FileName(s.Dataset)+".pha"), o.Force, safefile.Bytes(s.Source))
			}
		}
		if err != nil {
			return err
		}
		header, row := []string{"id"}, []string{in.ID}
		for _, v := range values {
			header, row = append(header, tables.Inert(v.Name)), append(row, tables.FormatNumber(v.Value))
		}
		if number == 0 {
			truth.Write(header)
		}
		truth.Write(row)
	}
	truth.Flush()
	return errors.Join(truth.Error(), ctx.Err())
}

// writeNew writes a file that must not be there already, unless forced.
func writeNew(path string, force bool, write func(io.Writer) error) error {
	if _, err := os.Lstat(path); !force && !errors.Is(err, fs.ErrNotExist) {
		return UsageError{path + " is already there; choose another place, or replace it with --force"}
	}
	return safefile.Write(path, write)
}
