//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// DIVIDE fills the entries of a column after the first, which is CX, up to end. X1 is the inverse
// of the pivot. It sets bits in X2 if a size is not within its limit.
#define DIVIDE(slot, values, limits, end, loop, test) \
	JMP     test; \
loop: \
	MOVL    (slot)(CX*4), AX; \
	VMULSD  (DI)(AX*8), X1, X3; \
	VMOVSD  X3, (values)(CX*8); \
	VANDPD  X15, X3, X3; \
	VCMPSD  $6, (limits)(CX*8), X3, X3; \
	VORPD   X3, X2, X2; \
test: \
	INCQ    CX; \
	CMPQ    CX, end; \
	JLT     loop

// PIVOT stores the pivot of the column of L that begins at CX, and leaves it in X0 and its inverse
// in X1. It sets bits in X2 if it is out of range.
#define PIVOT(slot, values, limits) \
	MOVL    (slot)(CX*4), AX; \
	VMOVSD  (DI)(AX*8), X0; \
	VDIVSD  X0, X14, X1; \
	VMOVSD  X0, (values)(CX*8); \
	VANDPD  X15, X0, X3; \
	VMOVSD  (limits)(CX*8), X4; \
	VCMPSD  $6, X3, X4, X2; \
	VMULSD  X13, X4, X4; \
	VCMPSD  $6, X4, X3, X3; \
	VORPD   X3, X2, X2

// UPDATE subtracts X0 times the values from CX up to end from the next targets.
#define UPDATE(values, end, loop) \
loop: \
	MOVL         (SI), AX; \
	ADDQ         $4, SI; \
	VMOVSD       (DI)(AX*8), X3; \
	VFNMADD231SD (values)(CX*8), X0, X3; \
	VMOVSD       X3, (DI)(AX*8); \
	INCQ         CX; \
	CMPQ         CX, end; \
	JLT          loop

// func eliminateAVX2(p *Program, v *Numbers, limits *[2][]float64, pivot, target int) (nextPivot, nextTarget int)
TEXT ·eliminateAVX2(SB), NOSPLIT, $48-56
	MOVQ p+0(FP), BX
	MOVQ v+8(FP), DX
	MOVQ limits+16(FP), CX
	MOVQ pivot+24(FP), R8
	MOVQ target+32(FP), AX
	MOVQ Program_Targets(BX), SI
	LEAQ (SI)(AX*4), SI
	MOVQ Numbers_Slots(DX), DI
	MOVQ Triangle_Start(BX), R9
	MOVQ Triangle_Slot(BX), R10
	MOVQ Numbers_Values(DX), R11
	MOVQ Numbers_Values+24(DX), R12
	MOVQ Triangle_Start+8(BX), AX
	DECQ AX
	MOVQ AX, pivots-8(SP)
	MOVQ Triangle__size+Triangle_Start(BX), AX
	MOVQ AX, upperStart-16(SP)
	MOVQ Triangle__size+Triangle_Slot(BX), AX
	MOVQ AX, upperSlot-24(SP)
	MOVQ 0(CX), R15
	MOVQ R15, lowerLimits-32(SP)
	MOVQ 24(CX), AX
	MOVQ AX, upperLimits-40(SP)

	// X12 masks the breaches that count, X13 is PivotRange, X14 is 1 and X15 masks a size.
	MOVQ     Numbers_Limits+8(DX), AX
	VMOVQ    AX, X12
	MOVQ     $0x4130000000000000, AX
	VMOVQ    AX, X13
	MOVQ     $0x3ff0000000000000, AX
	VMOVQ    AX, X14
	VPCMPEQQ X15, X15, X15
	VPSRLQ   $1, X15, X15
	CMPB     Program_Symmetric(BX), $0
	JEQ      unsymmetric

	// The column of L runs from BX to R13.
symmetric:
	CMPQ   R8, pivots-8(SP)
	JGE    done
	MOVL   (R9)(R8*4), BX
	MOVL   4(R9)(R8*4), R13
	MOVQ   BX, CX
	PIVOT(R10, R11, R15)
	DIVIDE(R10, R11, R15, R13, divideS, testS)
	VPTEST X12, X2
	JNZ    done
	INCQ   R8
	INCQ   BX
	MOVQ   BX, DX

rowS:
	CMPQ   DX, R13
	JGE    symmetric
	MOVL   (R10)(DX*4), AX
	VMOVSD (DI)(AX*8), X0
	INCQ   DX
	MOVQ   BX, CX
	UPDATE(R11, DX, updateS)
	JMP    rowS

	// The column of L runs from DX to R13, and that of Uᵀ from BX to R14.
unsymmetric:
	CMPQ   R8, pivots-8(SP)
	JGE    done
	MOVL   (R9)(R8*4), DX
	MOVL   4(R9)(R8*4), R13
	MOVQ   DX, CX
	MOVQ   lowerLimits-32(SP), R15
	PIVOT(R10, R11, R15)
	DIVIDE(R10, R11, R15, R13, divideL, testL)
	MOVQ   upperStart-16(SP), AX
	MOVL   (AX)(R8*4), CX
	MOVL   4(AX)(R8*4), R14
	VMOVSD X0, (R12)(CX*8)
	MOVQ   upperSlot-24(SP), BX
	MOVQ   upperLimits-40(SP), R15
	MOVQ   CX, first-48(SP)
	DIVIDE(BX, R12, R15, R14, divideU, testU)
	VPTEST X12, X2
	JNZ    done
	INCQ   R8
	MOVQ   first-48(SP), BX
	INCQ   BX
	CMPQ   BX, R14
	JGE    unsymmetric

rowU:
	INCQ   DX
	CMPQ   DX, R13
	JGE    unsymmetric
	MOVL   (R10)(DX*4), AX
	VMOVSD (DI)(AX*8), X0
	MOVQ   BX, CX
	UPDATE(R12, R14, updateU)
	JMP    rowU

done:
	MOVQ p+0(FP), BX
	SUBQ Program_Targets(BX), SI
	SHRQ $2, SI
	MOVQ R8, nextPivot+40(FP)
	MOVQ SI, nextTarget+48(FP)
	RET

// func forwardAVX2(start, index *int32, values, y *float64, pivots int)
TEXT ·forwardAVX2(SB), NOSPLIT, $0-40
	MOVQ start+0(FP), R8
	MOVQ index+8(FP), SI
	MOVQ values+16(FP), BX
	MOVQ y+24(FP), DI
	MOVQ pivots+32(FP), R9
	MOVL (R8), CX

	PCALIGN $32

pivot:
	ADDQ   $4, R8
	MOVL   (R8), DX
	MOVL   (SI)(CX*4), AX
	VMOVSD (DI)(AX*8), X0
	VDIVSD (BX)(CX*8), X0, X1
	VMOVSD X1, (DI)(AX*8)
	INCQ   CX
	CMPQ   CX, DX
	JGE    next

entry:
	MOVL         (SI)(CX*4), AX
	VMOVSD       (DI)(AX*8), X1
	VFNMADD231SD (BX)(CX*8), X0, X1
	VMOVSD       X1, (DI)(AX*8)
	INCQ         CX
	CMPQ         CX, DX
	JLT          entry

next:
	DECQ R9
	JNZ  pivot
	RET

// func backwardAVX2(start, index, otherStart, otherIndex *int32, values, x, y *float64, pivots int)
TEXT ·backwardAVX2(SB), NOSPLIT, $0-64
	MOVQ start+0(FP), R8
	MOVQ index+8(FP), SI
	MOVQ otherStart+16(FP), R10
	MOVQ otherIndex+24(FP), R11
	MOVQ values+32(FP), BX
	MOVQ x+40(FP), DI
	MOVQ y+48(FP), R12
	MOVQ pivots+56(FP), R9
	MOVL (R8)(R9*4), CX

	PCALIGN $32

pivot:
	MOVL   -4(R8)(R9*4), DX
	MOVL   -4(R10)(R9*4), AX
	MOVL   (R11)(AX*4), AX
	VMOVSD (R12)(AX*8), X0
	DECQ   CX
	CMPQ   CX, DX
	JLE    store

entry:
	MOVL         (SI)(CX*4), AX
	VMOVSD       (BX)(CX*8), X1
	VFNMADD231SD (DI)(AX*8), X1, X0
	DECQ         CX
	CMPQ         CX, DX
	JGT          entry

store:
	MOVL   (SI)(CX*4), AX
	VMOVSD X0, (DI)(AX*8)
	DECQ   R9
	JNZ    pivot
	RET

// LANES loads the row whose number is at the given address, and leaves its offset in AX.
#define LANES(at, base, p, q) MOVL at, AX; SHLQ $6, AX; VMOVUPD (base)(AX*1), p; VMOVUPD 32(base)(AX*1), q
#define STORE(p, q) VMOVUPD p, (DI)(AX*1); VMOVUPD q, 32(DI)(AX*1)

// func forwardLanesAVX2(start, index *int32, values *float64, y *dense.Lanes, pivots int)
TEXT ·forwardLanesAVX2(SB), NOSPLIT, $0-40
	MOVQ  start+0(FP), R8
	MOVQ  index+8(FP), SI
	MOVQ  values+16(FP), BX
	MOVQ  y+24(FP), DI
	MOVQ  pivots+32(FP), R9
	MOVQ  $0x3ff0000000000000, AX
	VMOVQ AX, X14

pivot:
	MOVL         (R8), CX
	ADDQ         $4, R8
	LANES((SI)(CX*4), DI, Y0, Y1)
	VORPD        Y0, Y1, Y2
	VPTEST       Y2, Y2
	JZ           next
	MOVL         (R8), DX
	VDIVSD       (BX)(CX*8), X14, X4
	VBROADCASTSD X4, Y4
	VMULPD       Y4, Y0, Y2
	VMULPD       Y4, Y1, Y3
	STORE(Y2, Y3)
	JMP          test

entry:
	LANES((SI)(CX*4), DI, Y2, Y3)
	VBROADCASTSD (BX)(CX*8), Y4
	VFNMADD231PD Y4, Y0, Y2
	VFNMADD231PD Y4, Y1, Y3
	STORE(Y2, Y3)

test:
	INCQ CX
	CMPQ CX, DX
	JLT  entry

next:
	DECQ R9
	JNZ  pivot
	VZEROUPPER
	RET

// func backwardLanesAVX2(start, index, otherStart, otherIndex *int32, values *float64, x, y *dense.Lanes, pivots int)
TEXT ·backwardLanesAVX2(SB), NOSPLIT, $0-64
	MOVQ start+0(FP), R8
	MOVQ index+8(FP), SI
	MOVQ otherStart+16(FP), R10
	MOVQ otherIndex+24(FP), R11
	MOVQ values+32(FP), BX
	MOVQ x+40(FP), DI
	MOVQ y+48(FP), R12
	MOVQ pivots+56(FP), R9
	MOVL (R8)(R9*4), CX

pivot:
	MOVL -4(R8)(R9*4), DX
	MOVL -4(R10)(R9*4), AX
	LANES((R11)(AX*4), R12, Y0, Y1)
	JMP  test

entry:
	VBROADCASTSD (BX)(CX*8), Y4
	VFNMADD231PD (DI)(AX*1), Y4, Y0
	VFNMADD231PD 32(DI)(AX*1), Y4, Y1

test:
	DECQ CX
	MOVL (SI)(CX*4), AX
	SHLQ $6, AX
	CMPQ CX, DX
	JGT  entry
	STORE(Y0, Y1)
	DECQ R9
	JNZ  pivot
	VZEROUPPER
	RET
