//go:build !purego

#include "textflag.h"

// A row of lanes is two vectors. Four columns of a trapezoid are treated at once, with their
// rows of the solution in Y0 to Y7. R8 to R11 point into those columns at the same row.

// OFFSET sets AX to the offset of the row whose number is at the given address.
#define OFFSET(at) MOVLQSX at, AX; SHLQ $6, AX

#define LOAD(at, base, p, q) OFFSET(at); VMOVUPD (base)(AX*1), p; VMOVUPD 32(base)(AX*1), q
#define STORE(at, p, q) OFFSET(at); VMOVUPD p, (DI)(AX*1); VMOVUPD q, 32(DI)(AX*1)

// SUBTRACT takes a multiple of (x, y) from (p, q).
#define SUBTRACT(factor, x, y, p, q) VBROADCASTSD factor, Y10; VFNMADD231PD x, Y10, p; VFNMADD231PD y, Y10, q

// INVERSE sets Y10 to 1 over a pivot. X13 is 1.
#define INVERSE(pivot) VDIVSD pivot, X13, X10; VBROADCASTSD X10, Y10
#define DIVIDE(pivot, p, q) INVERSE(pivot); VMULPD Y10, p, p; VMULPD Y10, q, q

// COLUMNS sets R9 to R11 from R8, whose column has the given length.
#define COLUMNS(length) LEAQ -8(R8)(length*8), R9; LEAQ -16(R9)(length*8), R10; LEAQ -24(R10)(length*8), R11

// func forwardLanesAVX2(val *float64, index *int32, y *Lanes, m, pivots int, divide bool)
TEXT ·forwardLanesAVX2(SB), NOSPLIT, $0-41
	MOVQ  val+0(FP), R8
	MOVQ  index+8(FP), SI
	MOVQ  y+16(FP), DI
	MOVQ  m+24(FP), R12
	MOVQ  pivots+32(FP), R13
	MOVQ  $0x3ff0000000000000, AX
	VMOVQ AX, X13

four:
	CMPQ R13, $4
	JLT  single
	COLUMNS(R12)
	LOAD(0(SI), DI, Y0, Y1)
	LOAD(4(SI), DI, Y2, Y3)
	LOAD(8(SI), DI, Y4, Y5)
	LOAD(12(SI), DI, Y6, Y7)
	SUBTRACT(8(R8), Y0, Y1, Y2, Y3)
	SUBTRACT(16(R8), Y0, Y1, Y4, Y5)
	SUBTRACT(24(R8), Y0, Y1, Y6, Y7)
	SUBTRACT(16(R9), Y2, Y3, Y4, Y5)
	SUBTRACT(24(R9), Y2, Y3, Y6, Y7)
	SUBTRACT(24(R10), Y4, Y5, Y6, Y7)
	MOVQ $4, CX
	JMP  test4

row4:
	LOAD((SI)(CX*4), DI, Y8, Y9)
	SUBTRACT((R8)(CX*8), Y0, Y1, Y8, Y9)
	SUBTRACT((R9)(CX*8), Y2, Y3, Y8, Y9)
	SUBTRACT((R10)(CX*8), Y4, Y5, Y8, Y9)
	SUBTRACT((R11)(CX*8), Y6, Y7, Y8, Y9)
	VMOVUPD Y8, (DI)(AX*1)
	VMOVUPD Y9, 32(DI)(AX*1)
	INCQ    CX

test4:
	CMPQ CX, R12
	JLT  row4
	CMPB divide+40(FP), $0
	JEQ  store4
	DIVIDE(0(R8), Y0, Y1)
	DIVIDE(8(R9), Y2, Y3)
	DIVIDE(16(R10), Y4, Y5)
	DIVIDE(24(R11), Y6, Y7)

store4:
	STORE(0(SI), Y0, Y1)
	STORE(4(SI), Y2, Y3)
	STORE(8(SI), Y4, Y5)
	STORE(12(SI), Y6, Y7)
	LEAQ (R11)(R12*8), R8
	ADDQ $16, SI
	SUBQ $4, R12
	SUBQ $4, R13
	JMP  four

column:
	LOAD(0(SI), DI, Y0, Y1)
	MOVQ $1, CX
	JMP  test1

row1:
	LOAD((SI)(CX*4), DI, Y8, Y9)
	SUBTRACT((R8)(CX*8), Y0, Y1, Y8, Y9)
	VMOVUPD Y8, (DI)(AX*1)
	VMOVUPD Y9, 32(DI)(AX*1)
	INCQ    CX

test1:
	CMPQ CX, R12
	JLT  row1
	CMPB divide+40(FP), $0
	JEQ  next
	DIVIDE(0(R8), Y0, Y1)
	STORE(0(SI), Y0, Y1)

next:
	LEAQ (R8)(R12*8), R8
	ADDQ $4, SI
	DECQ R12
	DECQ R13

single:
	TESTQ R13, R13
	JNZ   column
	VZEROUPPER
	RET

// func backwardLanesAVX2(last *float64, index, from *int32, x, y *Lanes, m, pivots int)
TEXT ·backwardLanesAVX2(SB), NOSPLIT, $0-56
	// R8, SI and BX stand at the column after those that are left, whose length is R12.
	MOVQ last+0(FP), R8
	MOVQ index+8(FP), SI
	MOVQ from+16(FP), BX
	MOVQ x+24(FP), DI
	MOVQ y+32(FP), DX
	MOVQ m+40(FP), R12
	MOVQ pivots+48(FP), R13
	ADDQ $8, R8
	LEAQ (SI)(R13*4), SI
	LEAQ (BX)(R13*4), BX
	SUBQ R13, R12

single:
	TESTQ $3, R13
	JZ    four
	INCQ  R12
	DECQ  R13
	SUBQ  $4, SI
	SUBQ  $4, BX
	LEAQ  (R12*8), AX
	SUBQ  AX, R8
	LOAD(0(BX), DX, Y0, Y1)
	MOVQ  R12, CX
	JMP   test1

row1:
	LOAD((SI)(CX*4), DI, Y8, Y9)
	SUBTRACT((R8)(CX*8), Y8, Y9, Y0, Y1)

test1:
	DECQ CX
	JNZ  row1
	STORE(0(SI), Y0, Y1)
	JMP  single

group:
	ADDQ $4, R12
	SUBQ $4, R13
	SUBQ $16, SI
	SUBQ $16, BX
	MOVQ R12, AX
	SHLQ $5, AX
	SUBQ AX, R8
	ADDQ $48, R8 // the four columns have 4·R12 − 6 entries
	COLUMNS(R12)
	LOAD(0(BX), DX, Y0, Y1)
	LOAD(4(BX), DX, Y2, Y3)
	LOAD(8(BX), DX, Y4, Y5)
	LOAD(12(BX), DX, Y6, Y7)
	MOVQ R12, CX
	JMP  test4

row4:
	LOAD((SI)(CX*4), DI, Y8, Y9)
	SUBTRACT((R8)(CX*8), Y8, Y9, Y0, Y1)
	SUBTRACT((R9)(CX*8), Y8, Y9, Y2, Y3)
	SUBTRACT((R10)(CX*8), Y8, Y9, Y4, Y5)
	SUBTRACT((R11)(CX*8), Y8, Y9, Y6, Y7)

test4:
	DECQ CX
	CMPQ CX, $4
	JGE  row4
	SUBTRACT(24(R10), Y6, Y7, Y4, Y5)
	SUBTRACT(24(R9), Y6, Y7, Y2, Y3)
	SUBTRACT(24(R8), Y6, Y7, Y0, Y1)
	SUBTRACT(16(R9), Y4, Y5, Y2, Y3)
	SUBTRACT(16(R8), Y4, Y5, Y0, Y1)
	SUBTRACT(8(R8), Y2, Y3, Y0, Y1)
	STORE(0(SI), Y0, Y1)
	STORE(4(SI), Y2, Y3)
	STORE(8(SI), Y4, Y5)
	STORE(12(SI), Y6, Y7)

four:
	TESTQ R13, R13
	JNZ   group
	VZEROUPPER
	RET
