//go:build !purego

#include "textflag.h"

// AX counts the elements that are done, and CX is their number.

#define BEGIN(LENGTH) \
	MOVQ LENGTH, CX; \
	XORQ AX, AX; \
loop: \
	CMPQ AX, CX; \
	JGE  done

#define END \
	ADDQ $16, AX; \
	JMP  loop; \
done:

#define CLEAR_SUMS \
	VXORPD Y0, Y0, Y0; \
	VXORPD Y1, Y1, Y1; \
	VXORPD Y2, Y2, Y2; \
	VXORPD Y3, Y3, Y3

#define ADD_SUMS \
	VADDPD       Y1, Y0, Y0; \
	VADDPD       Y3, Y2, Y2; \
	VADDPD       Y2, Y0, Y0; \
	VEXTRACTF128 $1, Y0, X1; \
	VADDPD       X1, X0, X0; \
	VHADDPD      X0, X0, X0

#define COMBINE(AT) \
	VMULPS      AT(SI)(AX*4), Y14, Y0; \
	VFMADD231PS AT(DX)(AX*4), Y15, Y0; \
	VMOVUPS     Y0, AT(DI)(AX*4)

TEXT ·combineAVX2(SB), NOSPLIT, $0-88
	MOVQ         dst_base+0(FP), DI
	VBROADCASTSS a+24(FP), Y14
	MOVQ         x_base+32(FP), SI
	VBROADCASTSS b+56(FP), Y15
	MOVQ         y_base+64(FP), DX
	BEGIN(dst_len+8(FP))
	COMBINE(0)
	COMBINE(32)
	END
	VZEROUPPER
	RET

// Y4 becomes x·weight.
#define WEIGH(AT) \
	VCVTPS2PD AT(SI)(AX*4), Y4; \
	VCVTPS2PD AT(DI)(AX*4), Y5; \
	VMULPD    Y5, Y4, Y4

#define DOT(AT, SUM) \
	WEIGH(AT); \
	VCVTPS2PD   AT(DX)(AX*4), Y5; \
	VFMADD231PD Y5, Y4, SUM

TEXT ·dotAVX2(SB), NOSPLIT, $0-80
	MOVQ x_base+0(FP), SI
	MOVQ weight_base+24(FP), DI
	MOVQ y_base+48(FP), DX
	CLEAR_SUMS
	BEGIN(x_len+8(FP))
	DOT(0, Y0)
	DOT(16, Y1)
	DOT(32, Y2)
	DOT(48, Y3)
	END
	ADD_SUMS
	VMOVSD X0, sum+72(FP)
	VZEROUPPER
	RET

#define SQUARE(AT, SUM) \
	WEIGH(AT); \
	VFMADD231PD Y4, Y4, SUM

TEXT ·squaresAVX2(SB), NOSPLIT, $0-56
	MOVQ x_base+0(FP), SI
	MOVQ weight_base+24(FP), DI
	CLEAR_SUMS
	BEGIN(x_len+8(FP))
	SQUARE(0, Y0)
	SQUARE(16, Y1)
	SQUARE(32, Y2)
	SQUARE(48, Y3)
	END
	ADD_SUMS
	VMOVSD X0, sum+48(FP)
	VZEROUPPER
	RET

#define ACCUMULATE(AT) \
	VCVTPS2PD   AT(SI)(AX*4), Y0; \
	VFMADD213PD (2*AT)(DI)(AX*8), Y14, Y0; \
	VMOVUPD     Y0, (2*AT)(DI)(AX*8)

TEXT ·accumulateAVX2(SB), NOSPLIT, $0-56
	MOVQ         dst_base+0(FP), DI
	VBROADCASTSD a+24(FP), Y14
	MOVQ         x_base+32(FP), SI
	BEGIN(dst_len+8(FP))
	ACCUMULATE(0)
	ACCUMULATE(16)
	ACCUMULATE(32)
	ACCUMULATE(48)
	END
	VZEROUPPER
	RET

// Plain loads are faster than VGATHERDPS on Zen 3.
#define PICK(AT) \
	MOVQ        AT(DX)(AX*4), R8; \
	MOVQ        (AT+8)(DX)(AX*4), R10; \
	MOVL        R8, R9; \
	MOVL        R10, R11; \
	SHRQ        $32, R8; \
	SHRQ        $32, R10; \
	VMOVSS      (SI)(R9*4), X0; \
	VINSERTPS   $0x10, (SI)(R8*4), X0, X0; \
	VINSERTPS   $0x20, (SI)(R11*4), X0, X0; \
	VINSERTPS   $0x30, (SI)(R10*4), X0, X0; \
	VFMADD213PS AT(DI)(AX*4), X14, X0; \
	VMOVUPS     X0, AT(DI)(AX*4)

TEXT ·addPickedAVX2(SB), NOSPLIT, $0-80
	MOVQ         dst_base+0(FP), DI
	VBROADCASTSS a+24(FP), X14
	MOVQ         x_base+32(FP), SI
	MOVQ         index_base+56(FP), DX
	BEGIN(dst_len+8(FP))
	PICK(0)
	PICK(16)
	PICK(32)
	PICK(48)
	END
	RET
