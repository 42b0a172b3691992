//go:build !purego

#include "textflag.h"

// Four lanes that are set and four that are clear, of which TAIL loads a window.
DATA lanes<>+0(SB)/8, $-1
DATA lanes<>+8(SB)/8, $-1
DATA lanes<>+16(SB)/8, $-1
DATA lanes<>+24(SB)/8, $-1
GLOBL lanes<>(SB), RODATA|NOPTR, $64

// TAIL sets Y14 to the mask of the first min(count, 4) lanes. It uses AX and tmp.
#define TAIL(count, tmp) \
	MOVQ    $4, AX; \
	XORQ    tmp, tmp; \
	SUBQ    count, AX; \
	CMOVQLT tmp, AX; \
	LEAQ    lanes<>(SB), tmp; \
	VMOVDQU (tmp)(AX*8), Y14

// A tile of the product is 4 columns of 3 vectors, in Y0 to Y11. The last rows are done
// in tiles of one masked vector. The macros ending in 1 and 3 treat one column of a tile.
#define ZERO1(off, p, q, r) VXORPD p, p, p
#define ZERO3(off, p, q, r) VXORPD p, p, p; VXORPD q, q, q; VXORPD r, r, r; PREFETCHT0 (AX); PREFETCHT0 88(AX); ADDQ R8, AX

#define LOAD1 VMASKMOVPD (AX), Y14, Y12
#define LOAD3 VMOVUPD (AX), Y12; VMOVUPD 32(AX), Y13; VMOVUPD 64(AX), Y14

#define FMA1(off, p, q, r) VBROADCASTSD off(BX), Y15; VFMADD231PD Y12, Y15, p
#define FMA3(off, p, q, r) FMA1(off, p, q, r); VFMADD231PD Y13, Y15, q; VFMADD231PD Y14, Y15, r

#define SUB(off, sum) VMOVUPD off(AX), Y12; VSUBPD sum, Y12, Y12; VMOVUPD Y12, off(AX)
#define STORE1(off, p, q, r) VMASKMOVPD (AX), Y14, Y12; VSUBPD p, Y12, Y12; VMASKMOVPD Y12, Y14, (AX); ADDQ R8, AX; DECQ CX; JZ stored1
#define STORE3(off, p, q, r) SUB(0, p); SUB(32, q); SUB(64, r); ADDQ R8, AX; DECQ CX; JZ stored3

#define COLUMNS(DO) \
	DO(0, Y0, Y1, Y2); \
	DO(8, Y3, Y4, Y5); \
	DO(16, Y6, Y7, Y8); \
	DO(24, Y9, Y10, Y11)

#define TILE(ZERO, LOAD, FMA, STORE, loop) \
	MOVQ DI, AX; \
	COLUMNS(ZERO); \
	MOVQ SI, AX; \
	MOVQ DX, BX; \
	MOVQ R14, CX; \
loop: \
	LOAD; \
	COLUMNS(FMA); \
	ADDQ R9, AX; \
	ADDQ R11, BX; \
	DECQ CX; \
	JNZ  loop; \
	MOVQ DI, AX; \
	MOVQ R13, CX; \
	COLUMNS(STORE)

// func stripAVX2(c, a, b *float64, cStride, aStride, aStep, bStride, m, n, depth int)
TEXT ·stripAVX2(SB), NOSPLIT, $0-80
	MOVQ c+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	MOVQ cStride+24(FP), R8
	MOVQ aStride+32(FP), R9
	MOVQ aStep+40(FP), R10
	MOVQ bStride+48(FP), R11
	MOVQ m+56(FP), R12
	MOVQ n+64(FP), R13
	MOVQ depth+72(FP), R14
	SHLQ $3, R8
	SHLQ $3, R9
	SHLQ $3, R11

tile:
	CMPQ R12, $12
	JLT  tail
	TILE(ZERO3, LOAD3, FMA3, STORE3, loop3)

stored3:
	ADDQ $96, DI
	LEAQ (SI)(R10*8), SI
	SUBQ $12, R12
	JGT  tile
	VZEROUPPER
	RET

tail:
	TAIL(R12, CX)
	TILE(ZERO1, LOAD1, FMA1, STORE1, loop1)

stored1:
	ADDQ $32, DI
	ADDQ $32, SI
	SUBQ $4, R12
	JGT  tail
	VZEROUPPER
	RET

// func subMulVecAVX2(dst, src, a, x *float64, m, columns, stride, xStride int)
TEXT ·subMulVecAVX2(SB), NOSPLIT, $0-64
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ a+16(FP), DX
	MOVQ x+24(FP), R8
	MOVQ m+32(FP), R12
	MOVQ columns+40(FP), R13
	MOVQ xStride+56(FP), R10

rows:
	CMPQ    R12, $16
	JLT     tail
	MOVQ    DX, AX
	MOVQ    R8, BX
	MOVQ    stride+48(FP), R9
	MOVQ    R13, CX
	VMOVUPD (SI), Y0
	VMOVUPD 32(SI), Y1
	VMOVUPD 64(SI), Y2
	VMOVUPD 96(SI), Y3

wide:
	VBROADCASTSD (BX), Y4
	VFNMADD231PD (AX), Y4, Y0
	VFNMADD231PD 32(AX), Y4, Y1
	VFNMADD231PD 64(AX), Y4, Y2
	VFNMADD231PD 96(AX), Y4, Y3
	LEAQ         (AX)(R9*8), AX
	LEAQ         (BX)(R10*8), BX
	DECQ         CX
	JNZ          wide
	VMOVUPD      Y0, (DI)
	VMOVUPD      Y1, 32(DI)
	VMOVUPD      Y2, 64(DI)
	VMOVUPD      Y3, 96(DI)
	ADDQ         $128, DI
	ADDQ         $128, SI
	ADDQ         $128, DX
	SUBQ         $16, R12
	JGT          rows
	VZEROUPPER
	RET

tail:
	TAIL(R12, CX)
	MOVQ       DX, AX
	MOVQ       R8, BX
	MOVQ       stride+48(FP), R9
	MOVQ       R13, CX
	VMASKMOVPD (SI), Y14, Y0

narrow:
	VBROADCASTSD (BX), Y4
	VMASKMOVPD   (AX), Y14, Y1
	VFNMADD231PD Y1, Y4, Y0
	LEAQ         (AX)(R9*8), AX
	LEAQ         (BX)(R10*8), BX
	DECQ         CX
	JNZ          narrow
	VMASKMOVPD   Y0, Y14, (DI)
	ADDQ         $32, DI
	ADDQ         $32, SI
	ADDQ         $32, DX
	SUBQ         $4, R12
	JGT          tail
	VZEROUPPER
	RET

// FOLD combines the lanes of y, whose lower half is x, into its first. It uses Y4.
#define FOLD(OP, y, x) \
	VEXTRACTF128 $1, y, X4; \
	OP           X4, x, x; \
	VPERMILPD    $1, x, X4; \
	OP           X4, x, x

// func combineAVX2(dst, x, y *float64, m int, alpha, beta float64)
TEXT ·combineAVX2(SB), NOSPLIT, $0-48
	MOVQ         dst+0(FP), DI
	MOVQ         x+8(FP), SI
	MOVQ         y+16(FP), DX
	MOVQ         m+24(FP), CX
	VBROADCASTSD alpha+32(FP), Y1
	VBROADCASTSD beta+40(FP), Y2
	XORQ         BX, BX
	JMP          test

loop:
	VMULPD      (SI)(BX*1), Y1, Y0
	VFMADD231PD (DX)(BX*1), Y2, Y0
	VMOVUPD     Y0, (DI)(BX*1)
	ADDQ        $32, BX
	SUBQ        $4, CX

test:
	CMPQ CX, $4
	JGT  loop
	TAIL(CX, R8)
	VMASKMOVPD  (SI)(BX*1), Y14, Y0
	VMASKMOVPD  (DX)(BX*1), Y14, Y3
	VMULPD      Y0, Y1, Y0
	VFMADD231PD Y3, Y2, Y0
	VMASKMOVPD  Y0, Y14, (DI)(BX*1)
	VZEROUPPER
	RET

// func maxAbsAVX2(x *float64, m int) float64
TEXT ·maxAbsAVX2(SB), NOSPLIT, $0-24
	MOVQ     x+0(FP), SI
	MOVQ     m+8(FP), CX
	VPCMPEQQ Y2, Y2, Y2
	VPSRLQ   $1, Y2, Y2       // all bits but the sign
	VXORPD   Y0, Y0, Y0
	XORQ     BX, BX
	JMP      test

loop:
	VMOVUPD (SI)(BX*1), Y1
	VANDPD  Y2, Y1, Y1
	VMAXPD  Y0, Y1, Y0         // keeps Y0 where Y1 is not a number
	ADDQ    $32, BX
	SUBQ    $4, CX

test:
	CMPQ CX, $4
	JGT  loop
	TAIL(CX, R8)
	VMASKMOVPD (SI)(BX*1), Y14, Y1
	VANDPD     Y2, Y1, Y1
	VMAXPD     Y0, Y1, Y0
	FOLD(VMAXPD, Y0, X0)
	VMOVSD     X0, ret+16(FP)
	VZEROUPPER
	RET
