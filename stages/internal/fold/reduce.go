package fold

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/faintfit/faintfit/stages/internal/kernel"
	"github.com/faintfit/faintfit/stages/internal/model"
	"github.com/faintfit/faintfit/stages/internal/numeric"
)

// basis stands for a term by its values at a few energies: empirical interpolation (Barrault et al. 2004).
type basis struct {
	nodes *model.Evaluator
	// columns holds the outputs for a unit of flux at each node.
	columns []float64
	// A feature that moves away from the nodes would vanish, so a basis is used only inside these ranges.
	ranges []slotRange
}

type slotRange struct {
	slot      int
	low, high float64
}

func (b *basis) holds(values []float64) bool {
	if b == nil {
		return false
	}
	for _, r := range b.ranges {
		if v := values[r.slot]; v < r.low || v > r.high {
			return false
		}
	}
	return true
}

// Training is what a reduction is made from.
type Training struct {
	// Near are value vectors from the region of interest, the most telling first. Far are from the
	// whole prior, and are matched only roughly.
	Near, Far [][]float64
	// Tolerance is the share of a spectrum that may be misplaced.
	Tolerance float64
	// Pulls, if not nil, tells how much each output matters. Otherwise all do alike, as they add up to the last.
	Pulls []float64
}

const (
	farImportance = 1e-3
	// Below this many bins a line has structure that samples can miss.
	narrowestReduced = 12
)

var snapshotPool = sync.Pool{New: func() any { return new([]float64) }}

// Reduce finds a basis for each term whose spectra span few dimensions. Other terms stay exact.
func (f *Folder) Reduce(t Training) {
	importance := f.Sums[len(f.Sums)-1]
	if t.Pulls != nil && len(f.moving) > 0 {
		// Counts where the model expects few make the likelihood turn on bins that hold little of its flux.
		sizes := make([]float64, len(t.Pulls))
		for i, pull := range t.Pulls {
			sizes[i] = min(math.Abs(pull), 1e6)
		}
		importance = make([]float64, len(f.Lo))
		f.transpose(sizes, importance)
	}
	for i := range f.moving {
		f.moving[i].basis = f.reduce(&f.moving[i], t, importance)
	}
}

func (f *Folder) reduce(term *movingTerm, t Training, importance []float64) *basis {
	dimensions := len(f.model.ShapeSlots(*term.Term, f.free))
	samples := t.Near[:min(len(t.Near), 16+20*dimensions)]
	b := &basis{ranges: f.ranges(term, t.Near)}
	near := len(samples)
	if len(b.ranges) > 0 {
		samples = b.fillRanges(samples)
		near = len(samples)
	} else {
		samples = slices.Concat(samples, t.Far)
	}

	// Only the bins that a sample reaches take part, which is few for a line.
	from, to := 0, len(f.Lo)
	if f.model.Emitter(*term.Term).Type.Support != nil {
		from, to = to, from
		for _, values := range samples {
			first, shape := f.full.Shape(term.Term, values)
			if len(shape) < narrowestReduced && len(f.model.EmitterSlots(*term.Term, f.free)) > 0 {
				return nil
			}
			from, to = min(from, first), max(to, first+len(shape))
		}
	}
	if from >= to {
		return nil
	}
	size, weights := to-from, importance[from:to]
	store := snapshotPool.Get().(*[]float64)
	defer snapshotPool.Put(store)
	*store = numeric.Resize(*store, size*len(samples))
	var snapshots [][]float64
	for i, values := range samples {
		snapshot := (*store)[i*size:][:size]
		first, shape := f.full.Shape(term.Term, values)
		clear(snapshot)
		kernel.Mul(snapshot[first-from:][:len(shape)], shape, weights[first-from:])
		scale := 1 / floats.Norm(snapshot, 1)
		if i >= near {
			scale *= farImportance
		}
		if numeric.Finite(scale) && scale > 0 {
			floats.Scale(scale, snapshot)
			snapshots = append(snapshots, snapshot)
		}
	}
	// Samples that need nearly a node each have not shown all that the term can do.
	nodes := interpolate(snapshots, t.Tolerance, 2*near/3)
	if len(nodes) == 0 {
		return nil
	}
	lo, hi := make([]float64, len(nodes)), make([]float64, len(nodes))
	b.columns = make([]float64, 0, len(nodes)*f.width)
	for k, n := range nodes {
		lo[k], hi[k] = f.Lo[from+n.bin], f.Hi[from+n.bin]
		for j, w := range weights {
			if w != 0 {
				n.cardinal[j] *= weights[n.bin] / w
			}
		}
		b.columns = f.appendColumn(b.columns, from, n.cardinal)
	}
	b.nodes = f.model.On(lo, hi)
	return b
}

// ranges returns the span, over the samples, of each free parameter that moves a feature of the term.
func (f *Folder) ranges(term *movingTerm, samples [][]float64) []slotRange {
	var ranges []slotRange
	for _, index := range append([]int{term.Emitter}, term.Absorbers...) {
		c := f.model.Components[index]
		slots := []int{c.Redshift}
		for k, p := range c.Type.Params {
			if p.Rugged || c.Type.Role == model.Line && k > 0 {
				slots = append(slots, c.Slots[k])
			}
		}
		for _, slot := range slots {
			if slot < 0 || slot >= f.free {
				continue
			}
			r := slotRange{slot, math.Inf(1), math.Inf(-1)}
			for _, values := range samples {
				r.low, r.high = min(r.low, values[slot]), max(r.high, values[slot])
			}
			ranges = append(ranges, r)
		}
	}
	return ranges
}

// fillRanges adds samples spread evenly over the ranges, since the given ones may leave gaps between modes.
func (b *basis) fillRanges(samples [][]float64) [][]float64 {
	filled, rng := numeric.Clone(samples), rand.New(rand.NewPCG(1, 1))
	for _, r := range b.ranges {
		for i, place := range rng.Perm(len(filled)) {
			filled[i][r.slot] = r.low + (r.high-r.low)*float64(place)/float64(max(len(filled)-1, 1))
		}
	}
	return slices.Concat(samples, filled)
}

// node is an energy bin, with the function that is 1 there and 0 at every other node.
type node struct {
	bin      int
	cardinal []float64
}

// interpolate chooses nodes greedily until every snapshot is matched, and returns them in order of
// energy, or nil if more than most are needed. It overwrites the snapshots.
func interpolate(snapshots [][]float64, tolerance float64, most int) []node {
	var nodes []node
	squares := make([]float64, len(snapshots))
	for i, s := range snapshots {
		squares[i] = kernel.Dot(s, s)
	}
	for len(snapshots) > 0 {
		i := floats.MaxIdx(squares)
		worst := snapshots[i]
		residual := math.Sqrt(squares[i] * float64(len(worst)))
		// Nodes up to a whole vector's width cost nothing more.
		if residual < tolerance && (len(nodes)%kernel.Lanes == 0 || residual < tolerance/1e3 || len(nodes) >= most) {
			break
		}
		if len(nodes) >= most {
			return nil
		}
		bin, largest := 0, 0.0
		for j, v := range worst {
			if math.Abs(v) > largest {
				bin, largest = j, math.Abs(v)
			}
		}
		floats.Scale(1/worst[bin], worst)
		snapshots, squares = slices.Delete(snapshots, i, i+1), slices.Delete(squares, i, i+1)
		for i, s := range snapshots {
			kernel.AddScaled(s, worst, -s[bin])
			squares[i] = kernel.Dot(s, s)
		}
		for _, n := range nodes {
			kernel.AddScaled(n.cardinal, worst, -n.cardinal[bin])
		}
		nodes = append(nodes, node{bin, worst})
	}
	slices.SortFunc(nodes, func(a, b node) int { return cmp.Compare(a.bin, b.bin) })
	return nodes
}
