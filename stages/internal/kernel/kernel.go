// Package kernel holds the vector loops that a fit spends its time in. Each has an AVX2+FMA form,
// chosen at run time, and a portable twin. Slices after the first must be at least as long as it.
package kernel

// Lanes is the vector width. Fold is quick only for lengths that are multiples of it.
const Lanes = 4

// Pad rounds n up to a multiple of Lanes.
func Pad(n int) int { return (n + Lanes - 1) &^ (Lanes - 1) }

// Exp sets dst to exp(slope*x + offset). Exponents under -708 give 0 and those over 709 give +Inf.
func Exp(dst, x []float64, slope, offset float64) {
	if x = x[:len(dst)]; vector {
		expVector(dst, x, slope, offset)
		return
	}
	expPortable(dst, x, slope, offset)
}

// Log sets dst to log(x). Zero, subnormal and negative values give -Inf.
func Log(dst, x []float64) {
	if x = x[:len(dst)]; vector {
		logVector(dst, x)
		return
	}
	logPortable(dst, x)
}

// Dot returns the inner product of a and b.
func Dot(a, b []float64) float64 {
	if b = b[:len(a)]; vector {
		return dotVector(a, b)
	}
	return dotPortable(a, b)
}

// Dot32 is Dot for a row of a response matrix, which is kept in single precision.
func Dot32(a []float32, b []float64) float64 {
	if b = b[:len(a)]; vector {
		return dot32Vector(a, b)
	}
	return dotPortable(a, b)
}

// AddScaled adds scale*x to dst.
func AddScaled(dst, x []float64, scale float64) {
	if x = x[:len(dst)]; vector {
		addScaledVector(dst, x, scale)
		return
	}
	addScaledPortable(dst, x, scale)
}

// AddScaled32 is AddScaled for a row of a response matrix.
func AddScaled32(dst []float64, x []float32, scale float64) {
	if x = x[:len(dst)]; vector {
		addScaled32Vector(dst, x, scale)
		return
	}
	addScaledPortable(dst, x, scale)
}

// Mul sets dst to the elementwise product of a and b.
func Mul(dst, a, b []float64) {
	if a, b = a[:len(dst)], b[:len(dst)]; vector {
		mulVector(dst, a, b)
		return
	}
	mulPortable(dst, a, b)
}

// MulQuartic multiplies dst by 1 + c2*x^2 + c4*x^4, the series that corrects a bin's central value for its width.
func MulQuartic(dst, x []float64, c2, c4 float64) {
	if x = x[:len(dst)]; vector {
		mulQuarticVector(dst, x, c2, c4)
		return
	}
	mulQuarticPortable(dst, x, c2, c4)
}

// Fold adds to dst the sum over k of weights[k] times column k. Columns are len(dst) long and lie end to end.
func Fold(dst, columns, weights []float64) {
	columns = columns[:len(dst)*len(weights)]
	if vector && len(dst)%Lanes == 0 && len(weights) > 0 {
		foldVector(dst, columns, weights)
		return
	}
	foldPortable(dst, columns, weights)
}

// ShiftedProduct sets dst[q] to the product over i of nodes[q] + shifts[i].
func ShiftedProduct(dst, nodes *[16]float64, shifts []float64) {
	if vector {
		shiftedProductVector(dst, nodes, shifts)
		return
	}
	shiftedProductPortable(dst, nodes, shifts)
}
