package numeric

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// Sorter orders numbers by radix, several times faster than by comparison, and keeps its memory between calls.
type Sorter struct {
	keys, spare []uint64
	order       []int32
}

// NewSorter returns a Sorter.
func NewSorter() *Sorter { return new(Sorter) }

// orderedBits rises with x.
func orderedBits(x float64) uint64 {
	b := math.Float64bits(x)
	return b ^ (uint64(int64(b)>>63) | 1<<63)
}

// Order returns the indexes of values from the least to the greatest. The slice lasts until the next call.
func (s *Sorter) Order(values []float64) []int32 {
	const (
		digit  = 11
		passes = 3
		mask   = 1<<digit - 1
		index  = 64 - digit*passes // the low bits of a key, which hold its index
	)
	n := len(values)
	s.keys, s.spare, s.order = Resize(s.keys, n), Resize(s.spare, n), Resize(s.order, n)
	lowest, highest := uint64(math.MaxUint64), uint64(0)
	for _, v := range values {
		b := orderedBits(v)
		lowest, highest = min(lowest, b), max(highest, b)
	}
	shift := bits.LeadingZeros64(highest-lowest) & 63
	var starts [passes][1 << digit]int32
	for i, v := range values {
		key := (orderedBits(v) - lowest) << shift >> index
		s.keys[i] = key<<index | uint64(i)
		starts[0][key&mask]++
		starts[1][key>>digit&mask]++
		starts[2][key>>(2*digit)&mask]++
	}
	from, to := s.keys, s.spare
	for pass := range passes {
		start, sum, low := &starts[pass], int32(0), uint(index+pass*digit)&63
		for d, count := range start {
			start[d], sum = sum, sum+count
		}
		for _, key := range from {
			d := key >> low & mask
			to[start[d]] = key
			start[d]++
		}
		from, to = to, from
	}
	// Values that share all their leading bits are put in order by comparison.
	run, mixed := 0, false
	for i, key := range from {
		s.order[i] = int32(key & (1<<index - 1))
		if i+1 < n && (key^from[i+1])>>index == 0 {
			mixed = mixed || values[s.order[i]] != values[from[i+1]&(1<<index-1)]
			continue
		}
		if mixed {
			slices.SortFunc(s.order[run:i+1], func(a, b int32) int { return cmp.Compare(values[a], values[b]) })
		}
		run, mixed = i+1, false
	}
	return s.order
}
