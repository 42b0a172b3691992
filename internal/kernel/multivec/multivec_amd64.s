//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Each macro works on four lanes, which are half of a row of the block.

// MAGNITUDE is the mask that clears a sign.
#define MAGNITUDE Y15
#define SET_MAGNITUDE \
	VPCMPEQQ MAGNITUDE, MAGNITUDE, MAGNITUDE \
	VPSRLQ   $1, MAGNITUDE, MAGNITUDE

// JUDGE takes a row's product, with the scale in Y2. It adds to the norms, and
// leaves in product the mask of the lanes that reach the threshold.
#define JUDGE(b, product, squares, scaledSquares, largest, threshold) \
	VSUBPD  product, b, Y3                  \
	VMULPD  Y2, Y3, Y4                      \
	VANDPD  MAGNITUDE, Y4, Y4               \
	VMAXPD  largest, Y4, largest            \
	VCMPPD  $0x1d, threshold, Y4, product   \
	VMULPD  Y3, Y3, Y3                      \
	VADDPD  Y3, squares, squares            \
	VMULPD  Y4, Y4, Y4                      \
	VADDPD  Y4, scaledSquares, scaledSquares

// func measureAVX2(m *measurement)
TEXT ·measureAVX2(SB), NOSPLIT, $0-8
	MOVQ m+0(FP), DI
	MOVQ (measurement_Rows+Rows_Start)(DI), SI
	MOVQ (measurement_Rows+Rows_Col)(DI), R8
	MOVQ (measurement_Rows+Rows_Val)(DI), R9
	MOVQ (measurement_Rows+Rows_Scale)(DI), R10
	MOVQ (measurement_b+RHS_common)(DI), R11
	MOVQ measurement_x(DI), R12
	MOVQ (measurement_b+RHS_slot)(DI), R13
	VMOVUPD measurement_threshold(DI), Y11
	VMOVUPD (measurement_threshold+32)(DI), Y12
	SET_MAGNITUDE
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7
	VXORPD Y8, Y8, Y8
	VXORPD Y9, Y9, Y9
	VXORPD Y10, Y10, Y10
	VXORPD Y13, Y13, Y13 // b
	VXORPD Y14, Y14, Y14
	XORQ AX, AX // the row
	XORQ BX, BX // the entry

row:
	CMPQ   AX, (measurement_Rows+Rows_Scale+8)(DI)
	JGE    done
	MOVQ   8(SI)(AX*8), CX
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	CMPQ   BX, CX
	JGE    rhs

entry:
	MOVL         (R8)(BX*4), DX
	SHLQ         $6, DX
	VBROADCASTSD (R9)(BX*8), Y2
	VMULPD       (R12)(DX*1), Y2, Y3
	VMULPD       32(R12)(DX*1), Y2, Y4
	VADDPD       Y3, Y0, Y0
	VADDPD       Y4, Y1, Y1
	INCQ         BX
	CMPQ         BX, CX
	JLT          entry

rhs:
	TESTQ        R13, R13
	JZ           judge
	VBROADCASTSD (R11)(AX*8), Y13
	VMOVAPD      Y13, Y14
	MOVL         (R13)(AX*4), DX
	SHLQ         $6, DX
	JZ           judge
	ADDQ         (measurement_b+RHS_own)(DI), DX
	VMOVUPD      -64(DX), Y13
	VMOVUPD      -32(DX), Y14

judge:
	VBROADCASTSD (R10)(AX*8), Y2
	JUDGE(Y13, Y0, Y5, Y7, Y9, Y11)
	JUDGE(Y14, Y1, Y6, Y8, Y10, Y12)
	VORPD     Y0, Y1, Y0
	VMOVMSKPD Y0, DX
	TESTL     DX, DX
	JZ        next
	MOVQ      measurement_reaching(DI), CX
	MOVQ      measurement_found(DI), DX
	MOVL      AX, (CX)(DX*4)
	INCQ      measurement_found(DI)

next:
	INCQ AX
	JMP  row

done:
	LEAQ    measurement_Norms(DI), DI
	VMOVUPD Y5, Norms_Squares(DI)
	VMOVUPD Y6, (Norms_Squares+32)(DI)
	VMOVUPD Y7, Norms_ScaledSquares(DI)
	VMOVUPD Y8, (Norms_ScaledSquares+32)(DI)
	VMOVUPD Y9, Norms_ScaledLargest(DI)
	VMOVUPD Y10, (Norms_ScaledLargest+32)(DI)
	VZEROUPPER
	RET

// STEP updates the row at DI, whose number is in Y13 and whose starting value is in Y0.
#define STEP(offset, length, direction, at, result) \
	VMOVUPD   offset(DI), Y1             \
	VANDPD    MAGNITUDE, Y1, Y2          \
	VCMPPD    $0x1e, direction, Y2, Y3   \
	VMAXPD    direction, Y2, direction   \
	VBLENDVPD Y3, Y13, at, at            \
	VMULPD    length, Y1, Y1             \
	VADDPD    Y0, Y1, Y1                 \
	VMOVUPD   Y1, offset(DI)             \
	VANDPD    MAGNITUDE, Y1, Y1          \
	VMAXPD    result, Y1, result

// func stepAVX2(block, from []float64, length *Vector, e *Extremes)
TEXT ·stepAVX2(SB), NOSPLIT, $0-64
	MOVQ    block_base+0(FP), DI
	MOVQ    from_base+24(FP), SI
	MOVQ    from_len+32(FP), CX
	MOVQ    length+48(FP), AX
	VMOVUPD (AX), Y4
	VMOVUPD 32(AX), Y5
	SET_MAGNITUDE
	MOVQ         $0x3ff0000000000000, AX // 1.0
	VMOVQ        AX, X14
	VBROADCASTSD X14, Y14
	VXORPD Y13, Y13, Y13
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7
	VXORPD Y8, Y8, Y8
	VXORPD Y9, Y9, Y9
	VXORPD Y10, Y10, Y10
	VXORPD Y11, Y11, Y11
	TESTQ  CX, CX
	JZ     done

row:
	VBROADCASTSD (SI), Y0
	STEP(0, Y4, Y6, Y8, Y10)
	STEP(32, Y5, Y7, Y9, Y11)
	VADDPD Y14, Y13, Y13
	ADDQ   $8, SI
	ADDQ   $64, DI
	DECQ   CX
	JNZ    row

done:
	MOVQ    e+56(FP), DI
	VMOVUPD Y6, Extremes_Direction(DI)
	VMOVUPD Y7, (Extremes_Direction+32)(DI)
	VMOVUPD Y8, Extremes_DirectionAt(DI)
	VMOVUPD Y9, (Extremes_DirectionAt+32)(DI)
	VMOVUPD Y10, Extremes_Result(DI)
	VMOVUPD Y11, (Extremes_Result+32)(DI)
	VZEROUPPER
	RET
