// Package faintfit holds the built-in examples. Jobs are run from Go with package pipeline.
package faintfit

import "embed"

// Examples has the jobs in configs/, and the simulated data in testdata/ that they use.
//
//go:embed configs/*.yaml testdata
var Examples embed.FS
