package pipeline

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

// randomFit is a saved fit of constant*wabs(powerlaw + gaussian), in which anything may be free, frozen or linked.
type randomFit struct {
	script string
	// groups has each spectrum's, and values has each group's parameters, in XSPEC's order.
	groups []int
	values [][]float64
	free   int
}

const randomModel = "model constant*wabs(powerlaw + gaussian)\n"

func newRandomFit(rng *rand.Rand) (f randomFit) {
	typical := []float64{1, 0.3, 1.8, 1e-4, 4, 0.2, 2e-5}
	f.groups = [][]int{{0, 1, 2}, {0, 0, 1}, {0, 1, 1}, {0, 1, 0}}[rng.IntN(4)]
	for i, group := range f.groups {
		f.script += fmt.Sprintf("data %d:%d campaign/epoch%[2]d.pha\n", group+1, i+1)
	}
	f.script += randomModel
	var all []float64
	for n := range (max(f.groups[1], f.groups[2]) + 1) * len(typical) {
		value := typical[n%len(typical)] * (0.8 + 0.4*rng.Float64())
		// Most links are to the same parameter of an earlier group, and the rest to any earlier one.
		target := n - len(typical)*(1+rng.IntN(max(n/len(typical), 1)))
		switch choice := rng.IntN(6); {
		case choice <= 1 && target >= 0:
			value = all[target]
			f.script += fmt.Sprintf("= p%d\n", target+1)
		case choice == 2 && n > 0:
			target = rng.IntN(n)
			f.script += fmt.Sprintf("= %e * p%d\n", value/all[target], target+1)
		case choice == 3:
			f.script += fmt.Sprintf("%e -1\n", value)
		default: // the limits are so close that the middle of the prior is the saved value
			f.script += fmt.Sprintf("%e 1 %[2]e %[2]e %[3]e %[3]e\n", value, value*0.9999, value*1.0001)
			f.free++
		}
		all = append(all, value)
		if len(all)%len(typical) == 0 {
			f.values = append(f.values, all[len(all)-len(typical):])
		}
	}
	return f
}

// predictedOf returns one dataset's expected counts in the job, and the number of parameters that its fit has free.
func (b bench) predictedOf(dataset string) (counts float64, free int) {
	const sourceColumn = 5
	job := b.open()
	for _, f := range job.spec.Fits {
		var out bytes.Buffer
		remarks := must(job.Predict(&out, Choice{Fit: f.Name}))
		free += strings.Count(strings.Join(remarks, "\n"), "is not set")
		own := ""
		for line := range strings.Lines(out.String()) {
			if own == "" || strings.HasPrefix(line, dataset+",") {
				own += line
			}
		}
		counts += sumColumn(own, sourceColumn)
	}
	return counts, free
}

// Each spectrum of a joint fit must expect what it does alone, with its group's values written out.
func TestImportedGroupsKeepTheirValuesAndFreedom(t *testing.T) {
	b := newBench(t)
	rng := rand.New(rand.NewPCG(18, 1))
	for range 25 {
		f := newRandomFit(rng)
		spectrum := rng.IntN(len(f.groups))
		name := fmt.Sprintf("epoch%d", spectrum+1)
		alone := "data campaign/" + name + ".pha\n" + randomModel
		for _, value := range f.values[f.groups[spectrum]] {
			alone += fmt.Sprintln(value)
		}
		b.imported(alone, true)
		want := b.predictedCounts()

		for frozen, wantFree := range map[bool]int{false: f.free, true: 0} {
			job := b.imported(f.script, frozen)
			if got, free := b.predictedOf(name); math.Abs(got/want-1) > 1e-4 || free != wantFree {
				t.Fatalf("%s expects %g counts with %d free, want %g with %d\n%s\n%s",
					name, got, free, want, wantFree, f.script, job)
			}
		}
	}
}
