//go:build !purego

#include "textflag.h"

// QUAD declares a constant repeated in all four lanes.
#define QUAD(name, value) \
	DATA name<>+0(SB)/8, $value; \
	DATA name<>+8(SB)/8, $value; \
	DATA name<>+16(SB)/8, $value; \
	DATA name<>+24(SB)/8, $value; \
	GLOBL name<>(SB), RODATA|NOPTR, $32

QUAD(one, 1.0)
QUAD(log2e, 1.4426950408889634)
QUAD(ln2High, 0x3FE62E42FEE00000)
QUAD(ln2Low, 1.90821492927058770002e-10)
QUAD(rounder, 0x43380000000003FF) // 1.5*2^52 + 1023: adding it leaves a biased exponent in the low bits
QUAD(expLow, -708.0)
QUAD(expHigh, 709.0)
QUAD(infinity, 0x7FF0000000000000)
QUAD(minusInfinity, 0xFFF0000000000000)
QUAD(smallest, 0x0010000000000000)
QUAD(rootHalf, 0x3FE6A09E667F3BCD)
QUAD(toRootHalf, 0x00095F619980C433) // the bits of 1 less those of sqrt(1/2)
QUAD(mantissa, 0x000FFFFFFFFFFFFF)
QUAD(twoTo52, 0x4330000000000000)
QUAD(unbias, 0x43300000000003FF)

// 1/k!
QUAD(exp2, 0.5)
QUAD(exp3, 0.16666666666666666)
QUAD(exp4, 0.041666666666666664)
QUAD(exp5, 0.008333333333333333)
QUAD(exp6, 0.001388888888888889)
QUAD(exp7, 0.0001984126984126984)
QUAD(exp8, 2.48015873015873e-05)
QUAD(exp9, 2.7557319223985893e-06)
QUAD(exp10, 2.755731922398589e-07)
QUAD(exp11, 2.505210838544172e-08)
QUAD(exp12, 2.08767569878681e-09)

// 2/k, for the series of 2 atanh(s)
QUAD(log1, 2.0)
QUAD(log3, 0.6666666666666666)
QUAD(log5, 0.4)
QUAD(log7, 0.2857142857142857)
QUAD(log9, 0.2222222222222222)
QUAD(log11, 0.18181818181818182)
QUAD(log13, 0.15384615384615385)
QUAD(log15, 0.13333333333333333)
QUAD(log17, 0.11764705882352941)
QUAD(log19, 0.10526315789473684)

// EXP turns Y0 into exp(Y14*Y0 + Y15), as 2^n exp(r) with |r| <= ln(2)/2.
#define EXP \
	VFMADD213PD Y15, Y14, Y0; \
	VMOVUPD rounder<>(SB), Y1; \
	VFMADD231PD log2e<>(SB), Y0, Y1; \
	VSUBPD rounder<>(SB), Y1, Y2; \
	VCMPPD $1, expLow<>(SB), Y0, Y4; \
	VCMPPD $14, expHigh<>(SB), Y0, Y5; \
	VFNMADD231PD ln2High<>(SB), Y2, Y0; \
	VFNMADD231PD ln2Low<>(SB), Y2, Y0; \
	VPSLLQ $52, Y1, Y1; \
	VMULPD Y0, Y0, Y2; \
	VMOVUPD exp12<>(SB), Y3; \
	VMOVUPD exp11<>(SB), Y6; \
	VFMADD213PD exp10<>(SB), Y2, Y3; \
	VFMADD213PD exp9<>(SB), Y2, Y6; \
	VFMADD213PD exp8<>(SB), Y2, Y3; \
	VFMADD213PD exp7<>(SB), Y2, Y6; \
	VFMADD213PD exp6<>(SB), Y2, Y3; \
	VFMADD213PD exp5<>(SB), Y2, Y6; \
	VFMADD213PD exp4<>(SB), Y2, Y3; \
	VFMADD213PD exp3<>(SB), Y2, Y6; \
	VFMADD213PD exp2<>(SB), Y2, Y3; \
	VFMADD213PD one<>(SB), Y2, Y6; \
	VFMADD213PD one<>(SB), Y2, Y3; \
	VFMADD231PD Y0, Y6, Y3; \
	VANDNPD Y1, Y4, Y1; \
	VMULPD Y1, Y3, Y0; \
	VANDNPD Y0, Y4, Y0; \
	VBLENDVPD Y5, infinity<>(SB), Y0, Y0

// LOG turns Y0 into its logarithm, as n ln(2) + 2 atanh((m-1)/(m+1)) with m within sqrt(2) of 1.
#define LOG \
	VPADDQ toRootHalf<>(SB), Y0, Y1; \
	VPSRLQ $52, Y1, Y2; \
	VPOR twoTo52<>(SB), Y2, Y2; \
	VSUBPD unbias<>(SB), Y2, Y2; \
	VPAND mantissa<>(SB), Y1, Y1; \
	VPADDQ rootHalf<>(SB), Y1, Y1; \
	VADDPD one<>(SB), Y1, Y3; \
	VSUBPD one<>(SB), Y1, Y1; \
	VDIVPD Y3, Y1, Y1; \
	VMULPD Y1, Y1, Y3; \
	VMOVUPD log19<>(SB), Y4; \
	VFMADD213PD log17<>(SB), Y3, Y4; \
	VFMADD213PD log15<>(SB), Y3, Y4; \
	VFMADD213PD log13<>(SB), Y3, Y4; \
	VFMADD213PD log11<>(SB), Y3, Y4; \
	VFMADD213PD log9<>(SB), Y3, Y4; \
	VFMADD213PD log7<>(SB), Y3, Y4; \
	VFMADD213PD log5<>(SB), Y3, Y4; \
	VFMADD213PD log3<>(SB), Y3, Y4; \
	VFMADD213PD log1<>(SB), Y3, Y4; \
	VMULPD Y1, Y4, Y4; \
	VFMADD231PD ln2Low<>(SB), Y2, Y4; \
	VFMADD231PD ln2High<>(SB), Y2, Y4; \
	VCMPPD $1, smallest<>(SB), Y0, Y1; \
	VBLENDVPD Y1, minusInfinity<>(SB), Y4, Y4; \
	VCMPPD $5, infinity<>(SB), Y0, Y1; \
	VBLENDVPD Y1, Y0, Y4, Y0

// EACH applies body to the CX values at SI, leaving them at DI: four at a time, then singly.
#define EACH(body) \
wide: \
	CMPQ CX, $4; \
	JLT single; \
	VMOVUPD (SI), Y0; \
	body; \
	VMOVUPD Y0, (DI); \
	ADDQ $32, SI; \
	ADDQ $32, DI; \
	SUBQ $4, CX; \
	JMP wide; \
single: \
	TESTQ CX, CX; \
	JZ done; \
	VBROADCASTSD (SI), Y0; \
	body; \
	VMOVSD X0, (DI); \
	ADDQ $8, SI; \
	ADDQ $8, DI; \
	DECQ CX; \
	JMP single; \
done: \
	VZEROUPPER

// func expVector(dst, x []float64, slope, offset float64)
TEXT ·expVector(SB), NOSPLIT, $0-64
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	VBROADCASTSD slope+48(FP), Y14
	VBROADCASTSD offset+56(FP), Y15
	EACH(EXP)
	RET

// func logVector(dst, x []float64)
TEXT ·logVector(SB), NOSPLIT, $0-48
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	EACH(LOG)
	RET
