package fit

import (
	"encoding/binary"
	"slices"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/density"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/posterior"
	"github.com/faintfit/faintfit/stages/internal/sampler"
)

// Fringe returns the value of Lineage.Fringe for a problem's draws. It is nil where a density could not use it.
func Fringe(p *Problem, draws *schemas.Draws) []byte {
	return fringe(p, posterior.New(p.Problem, p.Fit.Sampler.Approximate), draws)
}

// Fringe is the function of that name, without the cost of preparing the problem again.
func (r *Result) Fringe() []byte { return fringe(r.Problem, r.Sampled.Posterior, r.Draws()) }

func fringe(p *Problem, post *posterior.Posterior, draws *schemas.Draws) []byte {
	d := post.Dim()
	if d > density.MostPolished {
		return nil
	}
	picked, values := numeric.Spaced(len(draws.LP), 20+40*d), slices.Clone(post.Values)
	points := numeric.Matrix(len(picked), d)
	for k, n := range picked {
		for i := range d {
			values[i] = draws.Columns[i].Values[n]
		}
		post.Coordinates(values, points[k])
	}
	rows := sampler.Fringe(numeric.Stream(p.Job.Seed, draws.Source, p.Fit.Name, "fringe"), post, points)
	encoded, _ := binary.Append(nil, binary.LittleEndian, slices.Concat(rows...)) // doubles always encode
	return encoded
}
