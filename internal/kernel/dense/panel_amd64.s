//go:build !purego

#include "textflag.h"

// Four columns of a trapezoid are treated at once, and two of their rows in a vector. R8 to R11
// point into those columns at the same row, and CX counts the rows.

// COLUMNS sets R9 to R11 from R8, whose column has the given length.
#define COLUMNS(length) LEAQ -8(R8)(length*8), R9; LEAQ -16(R9)(length*8), R10; LEAQ -24(R10)(length*8), R11

// LOAD and STORE move the element whose number is at the given address, which they leave in AX.
#define LOAD(at, base, x) MOVL at, AX; VMOVSD (base)(AX*8), x
#define STORE(at, x) MOVL at, AX; VMOVSD x, (DI)(AX*8)

// PAIR loads the elements of two rows into X4, and leaves their numbers in AX and R14.
#define PAIR LOAD((SI)(CX*4), DI, X4); MOVL 4(SI)(CX*4), R14; VMOVHPD (DI)(R14*8), X4, X4

// FOUR applies an operation to the four columns at the present row, with a register for each.
#define FOUR(OP, a, b, c, d, p, q, r, s) OP (R8)(CX*8), a, p; OP (R9)(CX*8), b, q; OP (R10)(CX*8), c, r; OP (R11)(CX*8), d, s

// func forwardAVX2(val *float64, index *int32, y *float64, m, pivots int, divide bool)
TEXT ·forwardAVX2(SB), NOSPLIT, $0-41
	MOVQ val+0(FP), R8
	MOVQ index+8(FP), SI
	MOVQ y+16(FP), DI
	MOVQ m+24(FP), R12
	MOVQ pivots+32(FP), R13

four:
	CMPQ         R13, $4
	JLT          single
	COLUMNS(R12)
	LOAD(0(SI), DI, X0)
	LOAD(4(SI), DI, X1)
	LOAD(8(SI), DI, X2)
	LOAD(12(SI), DI, X3)
	VFNMADD231SD 8(R8), X0, X1
	VFNMADD231SD 16(R8), X0, X2
	VFNMADD231SD 24(R8), X0, X3
	VFNMADD231SD 16(R9), X1, X2
	VFNMADD231SD 24(R9), X1, X3
	VFNMADD231SD 24(R10), X2, X3
	VMOVDDUP     X0, X0
	VMOVDDUP     X1, X1
	VMOVDDUP     X2, X2
	VMOVDDUP     X3, X3
	MOVQ         $4, CX
	LEAQ         -1(R12), DX
	JMP          test4

pair4:
	PAIR
	FOUR(VFNMADD231PD, X0, X1, X2, X3, X4, X4, X4, X4)
	VMOVSD  X4, (DI)(AX*8)
	VMOVHPD X4, (DI)(R14*8)
	ADDQ    $2, CX

test4:
	CMPQ   CX, DX
	JLT    pair4
	JGT    divide4
	LOAD((SI)(CX*4), DI, X4)
	FOUR(VFNMADD231SD, X0, X1, X2, X3, X4, X4, X4, X4)
	VMOVSD X4, (DI)(AX*8)

divide4:
	CMPB   divide+40(FP), $0
	JEQ    store4
	VDIVSD 0(R8), X0, X0
	VDIVSD 8(R9), X1, X1
	VDIVSD 16(R10), X2, X2
	VDIVSD 24(R11), X3, X3

store4:
	STORE(0(SI), X0)
	STORE(4(SI), X1)
	STORE(8(SI), X2)
	STORE(12(SI), X3)
	LEAQ (R11)(R12*8), R8
	ADDQ $16, SI
	SUBQ $4, R12
	SUBQ $4, R13
	JMP  four

column:
	LOAD(0(SI), DI, X0)
	MOVQ   $1, CX
	CMPB   divide+40(FP), $0
	JEQ    test1
	VDIVSD 0(R8), X0, X1
	VMOVSD X1, (DI)(AX*8)
	JMP    test1

row1:
	LOAD((SI)(CX*4), DI, X4)
	VFNMADD231SD (R8)(CX*8), X0, X4
	VMOVSD       X4, (DI)(AX*8)
	INCQ         CX

test1:
	CMPQ CX, R12
	JLT  row1
	LEAQ (R8)(R12*8), R8
	ADDQ $4, SI
	DECQ R12
	DECQ R13

single:
	TESTQ R13, R13
	JNZ   column
	RET

// FOLD adds the halves of x.
#define FOLD(x) VUNPCKHPD x, x, X4; VADDSD X4, x, x

// func backwardAVX2(last *float64, index, from *int32, x, y *float64, m, pivots int)
TEXT ·backwardAVX2(SB), NOSPLIT, $0-56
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
	LOAD(0(BX), DX, X0)
	MOVQ  R12, CX
	JMP   test1

pair1:
	PAIR
	VFNMADD231PD (R8)(CX*8), X4, X0

test1:
	SUBQ         $2, CX
	JGT          pair1
	JLT          store1
	LOAD(4(SI), DI, X4)
	VFNMADD231SD 8(R8), X4, X0

store1:
	FOLD(X0)
	STORE(0(SI), X0)
	JMP single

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
	LOAD(0(BX), DX, X0)
	LOAD(4(BX), DX, X1)
	LOAD(8(BX), DX, X2)
	LOAD(12(BX), DX, X3)
	MOVQ R12, CX

	// Long columns take four rows at a time, since each sum waits for its last term.
	CMPQ CX, $12
	JLT  test4

quad4:
	SUBQ        $2, CX
	PAIR
	VMOVAPD     X4, X5
	SUBQ        $2, CX
	PAIR
	VINSERTF128 $1, X5, Y4, Y4
	FOUR(VFNMADD231PD, Y4, Y4, Y4, Y4, Y0, Y1, Y2, Y3)
	CMPQ        CX, $8
	JGE         quad4

#define HALVE(y, x) VEXTRACTF128 $1, y, X4; VADDPD X4, x, x
	HALVE(Y0, X0)
	HALVE(Y1, X1)
	HALVE(Y2, X2)
	HALVE(Y3, X3)
	JMP test4

pair4:
	PAIR
	FOUR(VFNMADD231PD, X4, X4, X4, X4, X0, X1, X2, X3)

test4:
	SUBQ $2, CX
	CMPQ CX, $3
	JGT  pair4
	JLT  triangle
	INCQ CX
	LOAD((SI)(CX*4), DI, X4)
	FOUR(VFNMADD231SD, X4, X4, X4, X4, X0, X1, X2, X3)

triangle:
	FOLD(X0)
	FOLD(X1)
	FOLD(X2)
	FOLD(X3)
	VFNMADD231SD 24(R10), X3, X2
	VFNMADD231SD 24(R9), X3, X1
	VFNMADD231SD 24(R8), X3, X0
	VFNMADD231SD 16(R9), X2, X1
	VFNMADD231SD 16(R8), X2, X0
	VFNMADD231SD 8(R8), X1, X0
	STORE(0(SI), X0)
	STORE(4(SI), X1)
	STORE(8(SI), X2)
	STORE(12(SI), X3)

four:
	TESTQ R13, R13
	JNZ   group
	VZEROUPPER
	RET
