//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

var vector = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func expVector(dst, x []float64, slope, offset float64)

//go:noescape
func logVector(dst, x []float64)

//go:noescape
func dotVector(a, b []float64) float64

//go:noescape
func dot32Vector(a []float32, b []float64) float64

//go:noescape
func addScaledVector(dst, x []float64, scale float64)

//go:noescape
func addScaled32Vector(dst []float64, x []float32, scale float64)

//go:noescape
func mulVector(dst, a, b []float64)

//go:noescape
func mulQuarticVector(dst, x []float64, c2, c4 float64)

//go:noescape
func foldVector(dst, columns, weights []float64)

//go:noescape
func shiftedProductVector(dst, nodes *[16]float64, shifts []float64)
