package likelihood

import (
	"math"

	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/observation"
)

// Blocks divides a background spectrum into stretches that share one level. It returns the first
// channel of each, and then the number of channels.
//
// It starts from 0.7 sqrt(total counts) equal blocks, so that both their number and their counts grow
// with the data, and splits any whose counts are plainly uneven, as at an instrument line.
func Blocks(b *observation.Background) []int {
	n, total := len(b.Counts), 0.0
	for _, y := range b.Counts {
		total += y
	}
	blocks := min(max(int(math.Round(0.7*math.Sqrt(total))), 1), n)
	starts := []int{0}
	for k := range blocks {
		starts = appendSplits(starts, b, k*n/blocks, (k+1)*n/blocks)
	}
	return starts
}

// appendSplits appends the ends of the best partition of a stretch: Bayesian blocks (Scargle et al.
// 2013), with the penalty at which about 1% of even stretches are split.
func appendSplits(ends []int, b *observation.Background, from, to int) []int {
	// A best partition never ends between two empty channels.
	edges, counts, reach := []int{from}, []float64{0}, []float64{0}
	sum, reached := 0.0, 0.0
	for l := from; l < to; l++ {
		sum, reached = sum+b.Counts[l], reached+b.Reach[l]
		if l == to-1 || b.Counts[l] > 0 || b.Counts[l+1] > 0 {
			edges, counts, reach = append(edges, l+1), append(counts, sum), append(reach, reached)
		}
	}
	penalty := 4.3 + 0.478*math.Log(float64(len(edges)))
	best, previous := make([]float64, len(edges)), make([]int, len(edges))
	for j := 1; j < len(edges); j++ {
		best[j] = math.Inf(-1)
		for i := range j {
			score := best[i] - penalty
			if y := counts[j] - counts[i]; y > 0 {
				score += y * numeric.Log(y/(reach[j]-reach[i]))
			}
			if score > best[j] {
				best[j], previous[j] = score, i
			}
		}
	}
	var walk func(j int)
	walk = func(j int) {
		if j > 0 {
			walk(previous[j])
			ends = append(ends, edges[j])
		}
	}
	walk(len(edges) - 1)
	return ends
}
