//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Y15 clears signs, and Y14 holds the smallest normal number.
#define CONSTANTS \
	VPCMPEQQ Y14, Y14, Y14 \
	VPSRLQ   $1, Y14, Y15  \
	VPSRLQ   $63, Y14, Y14 \
	VPSLLQ   $52, Y14, Y14

// GATHER loads base[i] for the four indices at at(from). Plain loads beat the gather instruction on Zen.
#define GATHER(at, from, base, X, Y) \
	MOVL        (at+0)(from), AX   \
	MOVL        (at+4)(from), BX   \
	VMOVSD      (base)(AX*8), X    \
	VMOVHPD     (base)(BX*8), X, X \
	MOVL        (at+8)(from), AX   \
	MOVL        (at+12)(from), BX  \
	VMOVSD      (base)(AX*8), X13  \
	VMOVHPD     (base)(BX*8), X13, X13 \
	VINSERTF128 $1, X13, Y, Y

#define ADD_SQUARE(value, at) \
	VMULPD  value, value, Y13 \
	VADDPD  at(DI), Y13, Y13  \
	VMOVUPD Y13, at(DI)

// ACCOUNT is Sums.add on all lanes, with the sums at sums(DI) and the scale at scale(R8).
// It takes the factor in Y8, and overwrites its other registers.
#define ACCOUNT(sums, scale, b, product, terms) \
	VSUBPD  product, b, product            \
	VANDPD  Y15, b, Y13                    \
	VADDPD  Y13, terms, terms              \
	ADD_SQUARE(product, (sums+Sums_R))     \
	ADD_SQUARE(b, (sums+Sums_B))           \
	ADD_SQUARE(terms, (sums+Sums_Terms))   \
	VMULPD  Y8, product, product           \
	VMULPD  Y8, b, b                       \
	VMULPD  Y8, terms, terms               \
	ADD_SQUARE(product, (sums+Sums_ScaledR))   \
	ADD_SQUARE(b, (sums+Sums_ScaledB))         \
	ADD_SQUARE(terms, (sums+Sums_ScaledTerms)) \
	VCMPPD  $1, (scale+Scale_Negligible)(R8), terms, Y13 \
	VANDPD  (scale+Scale_Largest)(R8), Y13, Y13          \
	VADDPD  Y13, terms, terms              \
	VADDPD  Y14, terms, terms              \
	VANDPD  Y15, product, product          \
	VDIVPD  terms, product, product        \
	VMAXPD  (sums+Sums_Backward)(DI), product, product \
	VMOVUPD product, (sums+Sums_Backward)(DI)

// func largestAVX2(largest *[Width]float64, x []float64)
TEXT ·largestAVX2(SB), NOSPLIT, $0-32
	MOVQ   largest+0(FP), DI
	MOVQ   x_base+8(FP), SI
	MOVQ   x_len+16(FP), CX
	CONSTANTS
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1

next:
	VANDPD  (SI), Y15, Y2
	VANDPD  32(SI), Y15, Y3
	VMAXPD  Y0, Y2, Y0
	VMAXPD  Y1, Y3, Y1
	ADDQ    $64, SI
	SUBQ    $8, CX
	JG      next
	VMOVUPD Y0, (DI)
	VMOVUPD Y1, 32(DI)
	VZEROUPPER
	RET

// In the kernels below: R9 slice   R10 slices left   SI entry   CX entries left in the slice

// func fillAVX2(rows []slice, entries []entry, val []float64)
TEXT ·fillAVX2(SB), NOSPLIT, $0-72
	MOVQ     rows_base+0(FP), R9
	MOVQ     rows_len+8(FP), R10
	MOVQ     entries_base+24(FP), SI
	MOVQ     val_base+48(FP), DX
	CONSTANTS
	VPCMPEQQ Y12, Y12, Y12
	VPSRLQ   $54, Y12, Y11
	VPSLLQ   $52, Y11, Y11 // 1.0
	VXORPD   Y10, Y10, Y10
	JMP      moreSlices

slice:
	VXORPD Y0, Y0, Y0
	MOVQ   slice_length(R9), CX
	JMP    moreEntries

entry:
	VPMOVSXDQ  entry_source(SI), Y1
	VPXOR      Y12, Y1, Y2 // negative where there is a value
	VXORPD     Y3, Y3, Y3
	VGATHERQPD Y2, (DX)(Y1*8), Y3
	VMOVUPD    Y3, entry_val(SI)
	VANDPD     Y15, Y3, Y3
	VMAXPD     Y3, Y0, Y0
	ADDQ       $entry__size, SI

moreEntries:
	DECQ      CX
	JGE       entry
	VCMPPD    $0, Y10, Y0, Y1
	VBLENDVPD Y1, Y11, Y0, Y0
	VDIVPD    Y0, Y11, Y0
	VMOVUPD   Y0, slice_factor(R9)
	ADDQ      $slice__size, R9

moreSlices:
	DECQ R10
	JGE  slice
	VZEROUPPER
	RET

// func measureAVX2(sums *Sums, scale *Scale, rows []slice, entries []entry, x, b []float64)
TEXT ·measureAVX2(SB), NOSPLIT, $0-112
	MOVQ sums+0(FP), DI
	MOVQ scale+8(FP), R8
	MOVQ rows_base+16(FP), R9
	MOVQ rows_len+24(FP), R10
	MOVQ entries_base+40(FP), SI
	MOVQ x_base+64(FP), DX
	MOVQ b_base+88(FP), R11
	CONSTANTS
	JMP  moreSlices

slice:
	VXORPD Y0, Y0, Y0 // product
	VXORPD Y1, Y1, Y1 // terms
	MOVQ   slice_length(R9), CX
	JMP    moreEntries

entry:
	GATHER(entry_col, SI, DX, X4, Y4)
	VMULPD entry_val(SI), Y4, Y4
	VADDPD Y4, Y0, Y0
	VANDPD Y15, Y4, Y4
	VADDPD Y4, Y1, Y1
	ADDQ   $entry__size, SI

moreEntries:
	DECQ    CX
	JGE     entry
	GATHER(slice_row, R9, R11, X4, Y4)
	VMULPD  slice_used(R9), Y4, Y4
	VMOVUPD slice_factor(R9), Y8
	ACCOUNT(0, 0, Y4, Y0, Y1)
	ADDQ    $slice__size, R9

moreSlices:
	DECQ R10
	JGE  slice
	VZEROUPPER
	RET

// func measureBlockAVX2(sums *[2]Sums, scale *[2]Scale, rows []slice, entries []entry, x, b []float64)
//
// R12 is the lane of the slice, and R13 the slice's first entry.
TEXT ·measureBlockAVX2(SB), NOSPLIT, $0-112
	MOVQ sums+0(FP), DI
	MOVQ scale+8(FP), R8
	MOVQ rows_base+16(FP), R9
	MOVQ rows_len+24(FP), R10
	MOVQ entries_base+40(FP), SI
	MOVQ x_base+64(FP), DX
	MOVQ b_base+88(FP), R11
	CONSTANTS
	JMP  moreSlices

slice:
	XORQ R12, R12
	MOVQ SI, R13

row:
	VXORPD Y0, Y0, Y0 // product and terms of the first four columns
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2 // and of the others
	VXORPD Y3, Y3, Y3
	MOVQ   R13, SI
	MOVQ   slice_length(R9), CX
	JMP    moreEntries

entry:
	MOVL         entry_col(SI)(R12*4), AX
	SHLQ         $6, AX
	VBROADCASTSD entry_val(SI)(R12*8), Y6
	VMULPD       (DX)(AX*1), Y6, Y4
	VMULPD       32(DX)(AX*1), Y6, Y5
	VADDPD       Y4, Y0, Y0
	VADDPD       Y5, Y2, Y2
	VANDPD       Y15, Y4, Y4
	VANDPD       Y15, Y5, Y5
	VADDPD       Y4, Y1, Y1
	VADDPD       Y5, Y3, Y3
	ADDQ         $entry__size, SI

moreEntries:
	DECQ         CX
	JGE          entry
	MOVL         slice_row(R9)(R12*4), AX
	SHLQ         $6, AX
	VMOVUPD      (R11)(AX*1), Y4
	VMOVUPD      32(R11)(AX*1), Y5
	VBROADCASTSD slice_factor(R9)(R12*8), Y8
	ACCOUNT(0, 0, Y4, Y0, Y1)
	ACCOUNT(Sums__size, Scale__size, Y5, Y2, Y3)
	INCQ         R12
	CMPQ         R12, slice_rows(R9)
	JL           row
	ADDQ         $slice__size, R9

moreSlices:
	DECQ R10
	JGE  slice
	VZEROUPPER
	RET
