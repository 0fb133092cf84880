package figure

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/faintfit/faintfit/stages/internal/numeric"
)

// Histogram returns the corners of a histogram that is even along an axis, as shares of all the values.
func Histogram(a Axis, values []float64, bins int) (xs, shares []float64) {
	counts, edges := make([]float64, bins), make([]float64, bins+1)
	for _, v := range values {
		if at := a.Share(v); at >= 0 && at < 1 {
			counts[int(at*float64(bins))] += 1 / float64(len(values))
		}
	}
	for i := range edges {
		edges[i] = a.At(float64(i) / float64(bins))
	}
	return Steps(edges, edges[1:], counts)
}

// Surface is a smoothed density of points on a grid over two axes, with a border of zeros.
type Surface struct {
	x, y    Axis
	heights [][]float64
}

const cells = 44

// NewSurface bins and smooths points. The kernel follows their correlation, so that a narrow ridge is not widened.
func NewSurface(x, y Axis, xs, ys []float64) *Surface {
	s, counts := &Surface{x, y, numeric.Matrix(cells+2, cells+2)}, numeric.Matrix(cells, cells)
	var inside [][]float64
	for n := range xs {
		if u, v := x.Share(xs[n])*cells, y.Share(ys[n])*cells; u >= 0 && u < cells && v >= 0 && v < cells {
			counts[int(u)][int(v)] += 1 / float64(len(xs))
			inside = append(inside, []float64{u, v})
		}
	}
	if len(inside) < 3 {
		return s
	}
	const reach = 5
	_, spread := numeric.Moments(inside, nil)
	narrowing := 0.6 * math.Pow(float64(len(inside)), -1.0/3)
	a, b, c := narrowing*spread[0][0]+0.15, narrowing*spread[0][1], narrowing*spread[1][1]+0.15
	var kernel [2*reach + 1][2*reach + 1]float64
	total := 0.0
	for i := range kernel {
		for j := range kernel {
			u, v := float64(i-reach), float64(j-reach)
			kernel[i][j] = math.Exp(-(c*u*u - 2*b*u*v + a*v*v) / (2 * (a*c - b*b)))
			total += kernel[i][j]
		}
	}
	// What spills over an edge is reflected, since a posterior may pile up against a bound.
	reflect := func(i int) int { return 1 + min(max(i, -1-i), 2*cells-1-i) }
	for u, row := range counts {
		for v, count := range row {
			for i := 0; count > 0 && i < len(kernel); i++ {
				for j, weight := range kernel[i] {
					s.heights[reflect(u+i-reach)][reflect(v+j-reach)] += count * weight / total
				}
			}
		}
	}
	return s
}

// Region returns the outlines of the smallest region that holds a share of the points, by marching squares.
func (s *Surface) Region(share float64) (outlines [][][2]float64) {
	sorted := slices.Concat(s.heights...)
	slices.Sort(sorted)
	slices.Reverse(sorted)
	reached, _ := slices.BinarySearch(floats.CumSum(make([]float64, len(sorted)), sorted), share)
	level := max(sorted[min(reached, len(sorted)-1)], 1e-12)

	// An edge joins a node inside the region to one outside it.
	type node [2]int
	type edge struct{ in, out node }
	height := func(n node) float64 { return s.heights[n[0]][n[1]] }
	next := map[edge]edge{}
	var starts []edge
	for i := range cells + 1 {
		for j := range cells + 1 {
			ring := [4]node{{i, j}, {i + 1, j}, {i + 1, j + 1}, {i, j + 1}}
			for k := range 4 {
				if height(ring[k]) < level || height(ring[(k+1)%4]) >= level {
					continue
				}
				m := k + 1
				for height(ring[(m+1)%4]) < level {
					m++
				}
				from := edge{ring[k], ring[(k+1)%4]}
				next[from], starts = edge{ring[(m+1)%4], ring[m%4]}, append(starts, from)
			}
		}
	}
	for _, e := range starts {
		var outline [][2]float64
		for following, open := next[e]; open; following, open = next[e] {
			t := (height(e.in) - level) / (height(e.in) - height(e.out))
			along := func(k int) float64 {
				return min(max((float64(e.in[k])+t*float64(e.out[k]-e.in[k])-0.5)/cells, 0), 1)
			}
			outline = append(outline, [2]float64{s.x.At(along(0)), s.y.At(along(1))})
			delete(next, e)
			e = following
		}
		if len(outline) > 2 {
			outlines = append(outlines, outline)
		}
	}
	return outlines
}
