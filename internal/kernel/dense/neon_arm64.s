//go:build !purego

#include "textflag.h"

// A tile of the product is 4 columns of 4 vectors, in V0 to V15. The last rows are done in tiles of
// two rows and of one. The macros ending in 8, 2 and 1 treat one column of such a tile. V16 to V19 hold
// rows of A or of C, V20 to V23 the elements of B, and V31 ones.
#define ZERO2(b, p, q, r, s) VEOR p.B16, p.B16, p.B16
#define ZERO8(b, p, q, r, s) ZERO2(b, p, q, r, s); VEOR q.B16, q.B16, q.B16; VEOR r.B16, r.B16, r.B16; VEOR s.B16, s.B16, s.B16

#define LOAD1 FMOVD (R10), F16
#define LOAD2 VLD1 (R10), [V16.D2]
#define LOAD8 VLD1 (R10), [V16.D2, V17.D2, V18.D2, V19.D2]

#define FMA2(b, p, q, r, s) VFMLA V16.D2, b.D2, p.D2
#define FMA8(b, p, q, r, s) FMA2(b, p, q, r, s); VFMLA V17.D2, b.D2, q.D2; VFMLA V18.D2, b.D2, r.D2; VFMLA V19.D2, b.D2, s.D2

#define NEXT(stored) ADD R3, R10; SUB $1, R12; CBZ R12, stored
#define STORE1(b, p, q, r, s) LOAD1; VFMLS p.D2, V31.D2, V16.D2; FMOVD F16, (R10); NEXT(done)
#define STORE2(b, p, q, r, s) LOAD2; VFMLS p.D2, V31.D2, V16.D2; VST1 [V16.D2], (R10); NEXT(stored2)
#define STORE8(b, p, q, r, s) \
	LOAD8; \
	VFMLS p.D2, V31.D2, V16.D2; \
	VFMLS q.D2, V31.D2, V17.D2; \
	VFMLS r.D2, V31.D2, V18.D2; \
	VFMLS s.D2, V31.D2, V19.D2; \
	VST1  [V16.D2, V17.D2, V18.D2, V19.D2], (R10); \
	NEXT(stored8)

#define COLUMNS(DO) \
	DO(V20, V0, V1, V2, V3); \
	DO(V21, V4, V5, V6, V7); \
	DO(V22, V8, V9, V10, V11); \
	DO(V23, V12, V13, V14, V15)

#define TILE(ZERO, LOAD, FMA, STORE, loop) \
	COLUMNS(ZERO); \
	MOVD  R1, R10; \
	MOVD  R2, R11; \
	MOVD  R9, R12; \
loop: \
	LOAD; \
	VLD4R (R11), [V20.D2, V21.D2, V22.D2, V23.D2]; \
	COLUMNS(FMA); \
	ADD   R4, R10; \
	ADD   R6, R11; \
	SUB   $1, R12; \
	CBNZ  R12, loop; \
	MOVD  R0, R10; \
	MOVD  R8, R12; \
	COLUMNS(STORE)

// func stripNEON(c, a, b *float64, cStride, aStride, aStep, bStride, m, n, depth int)
TEXT ·stripNEON(SB), NOSPLIT, $0-80
	MOVD c+0(FP), R0
	MOVD a+8(FP), R1
	MOVD b+16(FP), R2
	MOVD cStride+24(FP), R3
	MOVD aStride+32(FP), R4
	MOVD aStep+40(FP), R5
	MOVD bStride+48(FP), R6
	MOVD m+56(FP), R7
	MOVD n+64(FP), R8
	MOVD depth+72(FP), R9
	LSL  $3, R3
	LSL  $3, R4
	LSL  $3, R6
	MOVD $0x3ff0000000000000, R10
	VDUP R10, V31.D2

tile8:
	CMP $8, R7
	BLT tile2
	TILE(ZERO8, LOAD8, FMA8, STORE8, loop8)

stored8:
	ADD $64, R0
	ADD R5<<3, R1
	SUB $8, R7
	B   tile8

tile2:
	CMP $2, R7
	BLT tile1
	TILE(ZERO2, LOAD2, FMA2, STORE2, loop2)

stored2:
	ADD $16, R0
	ADD $16, R1
	SUB $2, R7
	B   tile2

tile1:
	CBZ R7, done
	TILE(ZERO2, LOAD1, FMA2, STORE1, loop1)

done:
	RET

// func subMulVecNEON(dst, src, a, x *float64, m, columns, stride, xStride int)
TEXT ·subMulVecNEON(SB), NOSPLIT, $0-64
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD a+16(FP), R2
	MOVD x+24(FP), R3
	MOVD m+32(FP), R4
	MOVD columns+40(FP), R5
	MOVD stride+48(FP), R6
	MOVD xStride+56(FP), R7
	CBZ  R4, done

rows:
	VLD1.P 64(R1), [V0.D2, V1.D2, V2.D2, V3.D2]
	MOVD   R2, R10
	MOVD   R3, R11
	MOVD   R5, R12

column:
	LOAD8
	VLD1R  (R11), [V20.D2]
	VFMLS  V16.D2, V20.D2, V0.D2
	VFMLS  V17.D2, V20.D2, V1.D2
	VFMLS  V18.D2, V20.D2, V2.D2
	VFMLS  V19.D2, V20.D2, V3.D2
	ADD    R6<<3, R10
	ADD    R7<<3, R11
	SUB    $1, R12
	CBNZ   R12, column
	VST1.P [V0.D2, V1.D2, V2.D2, V3.D2], 64(R0)
	ADD    $64, R2
	SUB    $8, R4
	CBNZ   R4, rows

done:
	RET
