package likelihood

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"
)

// laguerre is the Gauss rule for a gamma distribution of rate 1. It is exact for polynomials up to exactDegree.
type laguerre struct{ nodes, weights [windowSize]float64 }

const exactDegree = 2*windowSize - 1

// rules holds the rules for small whole counts, which every faint source of a survey needs again.
var rules [512]struct {
	once sync.Once
	laguerre
}

// laguerreFor returns the rule for the shape counts + 1/2.
func laguerreFor(counts float64) *laguerre {
	if counts >= float64(len(rules)) {
		return new(newLaguerre(counts + 0.5))
	}
	rule := &rules[int(counts)]
	rule.once.Do(func() { rule.laguerre = newLaguerre(counts + 0.5) })
	return &rule.laguerre
}

// newLaguerre finds the nodes as eigenvalues (Golub & Welsch 1969). The weights come from the orthonormal
// polynomials, since eigenvectors would lose the tiny ones, on which a high power relies.
func newLaguerre(shape float64) (rule laguerre) {
	diagonal := func(k int) float64 { return float64(2*k) + shape }
	beside := func(k int) float64 { return math.Sqrt(float64(k) * (float64(k) + shape - 1)) }
	jacobi := mat.NewSymDense(windowSize, nil)
	for k := range windowSize {
		if jacobi.SetSym(k, k, diagonal(k)); k > 0 {
			jacobi.SetSym(k-1, k, beside(k))
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(jacobi, false)
	eigen.Values(rule.nodes[:])
	for q, x := range rule.nodes {
		before, value, squares := 0.0, 1.0, 0.0
		for k := range windowSize {
			squares += value * value
			before, value = value, ((x-diagonal(k))*value-beside(k)*before)/beside(k+1)
		}
		rule.weights[q] = 1 / squares
	}
	return rule
}
