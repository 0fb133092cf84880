package numeric

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

func TestQuickFunctionsMatchTheLibrary(t *testing.T) {
	rng := Stream(1, "quick")
	for range 200_000 {
		x := rng.NormFloat64() * math.Pow(10, 6*rng.Float64()-3.5)
		if got, want := Exp(x), math.Exp(x); got != want && math.Abs(got/want-1) > 1e-15 {
			t.Fatalf("Exp(%v) = %v, want %v", x, got, want)
		}
		if v := math.Exp(x); v > 1e-300 && v < 1e300 && math.Abs(Log(v)-math.Log(v)) > 5e-16*max(math.Abs(x), 1) {
			t.Fatalf("Log(%v) = %v, want %v", v, Log(v), math.Log(v))
		}
		if z := 16*rng.Float64() - 8; math.Abs(NormalCDF(z)/(0.5*math.Erfc(-z/math.Sqrt2))-1) > 1e-11 {
			t.Fatalf("NormalCDF(%v) = %v", z, NormalCDF(z))
		}
	}
	if !math.IsInf(Log(0), -1) || !math.IsNaN(Log(-1)) || !math.IsNaN(Exp(math.NaN())) || Exp(math.Inf(-1)) != 0 || !math.IsInf(Log(math.Inf(1)), 1) {
		t.Error("the special values are not the library's")
	}
}

func TestSorterOrdersAnyValues(t *testing.T) {
	rng, sorter := Stream(1, "sort"), NewSorter()
	for trial := range 200 {
		values := make([]float64, 1+rng.IntN(600))
		for i := range values {
			switch values[i] = rng.NormFloat64(); trial % 4 {
			case 1:
				values[i] = math.Round(3 * values[i])
			case 2:
				values[i] = math.Exp(100 * values[i])
			case 3: // nearly equal values, beside one far away
				values[i] = 1 + 1e-13*values[i] + 1e9*float64(min(i, 1)-1)
			}
		}
		var got []float64
		for _, i := range sorter.Order(values) {
			got = append(got, values[i])
		}
		if slices.Sort(values); !slices.Equal(got, values) {
			t.Fatalf("trial %d is out of order", trial)
		}
	}
}

func TestRandomVariatesHaveTheirMoments(t *testing.T) {
	rng, draws := Stream(1, "moments"), make([]float64, 100_000)
	for _, m := range []float64{0.11, 1, 7.5, 40} {
		for k, draw := range []func() float64{func() float64 { return Gamma(rng, m) }, func() float64 { return Poisson(rng, m) }} {
			for i := range draws {
				draws[i] = draw()
			}
			if mean, variance := stat.MeanVariance(draws, nil); math.Abs(mean-m) > 4*math.Sqrt(m/1e5) || math.Abs(variance/m-1) > 4*math.Sqrt((2+6/m)/1e5) {
				t.Errorf("generator %d with mean and variance %v gave %v and %v", k, m, mean, variance)
			}
		}
	}
}

func TestStreamsDependOnEveryName(t *testing.T) {
	first := []uint64{Stream(1, "a", "b").Uint64(), Stream(2, "a", "b").Uint64(), Stream(1, "ab").Uint64(), Stream(1, "a", "b", "").Uint64()}
	if slices.Sort(first); len(slices.Compact(first)) != 4 || Stream(1, "a").Uint64() != Stream(1, []string{"a"}...).Uint64() {
		t.Error("streams must be equal for equal names alone")
	}
}

func TestCholeskyInvertsAsGonumDoes(t *testing.T) {
	rng, points := Stream(1, "matrix"), Matrix(30, 6)
	for _, p := range points {
		for i := range p {
			p[i] = rng.NormFloat64() + p[max(i-1, 0)]
		}
	}
	_, covariance := Moments(points, nil)
	var want mat.Dense
	if err := want.Inverse(mat.NewDense(6, 6, slices.Concat(covariance...))); err != nil || !Cholesky(covariance) {
		t.Fatal("the covariance has no inverse", err)
	}
	if got := slices.Concat(Triangle(covariance).Inverse()...); !floats.EqualApprox(got, want.RawMatrix().Data, 1e-9) {
		t.Errorf("got %v, want %v", got, want.RawMatrix().Data)
	}
	if Cholesky([][]float64{{1, 2}, {2, 1}}) {
		t.Error("an indefinite matrix was factored")
	}
}
