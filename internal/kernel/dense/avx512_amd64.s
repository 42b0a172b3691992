//go:build !purego

#include "textflag.h"

// MASKS sets K1 to K4 to the first min(count, 32) of 32 lanes. It uses AX and tmp.
#define MASKS(count, tmp) \
	MOVQ    $32, tmp; \
	CMPQ    count, tmp; \
	CMOVQLT count, tmp; \
	MOVQ    $-1, AX; \
	BZHIQ   tmp, AX, AX; \
	KMOVW   AX, K1; \
	SHRQ    $8, AX; \
	KMOVW   AX, K2; \
	SHRQ    $8, AX; \
	KMOVW   AX, K3; \
	SHRQ    $8, AX; \
	KMOVW   AX, K4

// TAIL sets K1 to the first count lanes, of at most 8. It uses AX.
#define TAIL(count) \
	MOVQ  $-1, AX; \
	BZHIQ count, AX, AX; \
	KMOVW AX, K1

// A tile of the product is 8 columns of 1, 2 or 3 vectors, in Z0 to Z23. The macros
// ending in 1, 2 and 3 treat one column of such a tile.
#define ZERO1(off, p, q, r) VPXORQ p, p, p
#define ZERO2(off, p, q, r) ZERO1(off, p, q, r); VPXORQ q, q, q
#define ZERO3(off, p, q, r) ZERO2(off, p, q, r); VPXORQ r, r, r; PREFETCHT0 (AX); PREFETCHT0 64(AX); PREFETCHT0 128(AX); PREFETCHT0 184(AX); ADDQ R8, AX

#define LOAD1 VMOVUPD.Z (AX), K1, Z24
#define LOAD2 LOAD1; VMOVUPD.Z 64(AX), K2, Z25
#define LOAD3 LOAD2; VMOVUPD.Z 128(AX), K3, Z26

#define FMA1(off, p, q, r) VBROADCASTSD off(BX), Z27; VFMADD231PD Z24, Z27, p
#define FMA2(off, p, q, r) FMA1(off, p, q, r); VFMADD231PD Z25, Z27, q
#define FMA3(off, p, q, r) FMA2(off, p, q, r); VFMADD231PD Z26, Z27, r

#define SUB(off, mask, sum) VMOVUPD.Z off(AX), mask, Z24; VSUBPD sum, Z24, Z24; VMOVUPD Z24, mask, off(AX)
#define NEXT_COLUMN ADDQ R8, AX; DECQ CX; JZ stored
#define STORE1(off, p, q, r) SUB(0, K1, p); NEXT_COLUMN
#define STORE2(off, p, q, r) SUB(0, K1, p); SUB(64, K2, q); NEXT_COLUMN
#define STORE3(off, p, q, r) SUB(0, K1, p); SUB(64, K2, q); SUB(128, K3, r); NEXT_COLUMN

#define COLUMNS(DO) \
	DO(0, Z0, Z1, Z2); \
	DO(8, Z3, Z4, Z5); \
	DO(16, Z6, Z7, Z8); \
	DO(24, Z9, Z10, Z11); \
	DO(32, Z12, Z13, Z14); \
	DO(40, Z15, Z16, Z17); \
	DO(48, Z18, Z19, Z20); \
	DO(56, Z21, Z22, Z23)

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

// func stripAVX512(c, a, b *float64, cStride, aStride, aStep, bStride, m, n, depth int)
TEXT ·stripAVX512(SB), NOSPLIT, $0-80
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
	MASKS(R12, CX)
	CMPQ R12, $16
	JGT  three
	CMPQ R12, $8
	JGT  two
	TILE(ZERO1, LOAD1, FMA1, STORE1, loop1)

two:
	TILE(ZERO2, LOAD2, FMA2, STORE2, loop2)

three:
	TILE(ZERO3, LOAD3, FMA3, STORE3, loop3)

stored:
	ADDQ $192, DI
	LEAQ (SI)(R10*8), SI
	SUBQ $24, R12
	JGT  tile
	VZEROUPPER
	RET

// func subMulVecAVX512(dst, src, a, x *float64, m, columns, stride, xStride int)
TEXT ·subMulVecAVX512(SB), NOSPLIT, $0-64
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ a+16(FP), DX
	MOVQ x+24(FP), R8
	MOVQ m+32(FP), R12
	MOVQ columns+40(FP), R13
	MOVQ xStride+56(FP), R10

rows:
	MASKS(R12, CX)
	MOVQ      DX, AX
	MOVQ      R8, BX
	MOVQ      stride+48(FP), R9
	MOVQ      R13, CX
	VMOVUPD.Z (SI), K1, Z0
	CMPQ      R12, $8
	JLE       narrow
	VMOVUPD.Z 64(SI), K2, Z1
	VMOVUPD.Z 128(SI), K3, Z2
	VMOVUPD.Z 192(SI), K4, Z3

wide:
	VBROADCASTSD (BX), Z4
	VFNMADD231PD (AX), Z4, K1, Z0
	VFNMADD231PD 64(AX), Z4, K2, Z1
	VFNMADD231PD 128(AX), Z4, K3, Z2
	VFNMADD231PD 192(AX), Z4, K4, Z3
	LEAQ         (AX)(R9*8), AX
	LEAQ         (BX)(R10*8), BX
	DECQ         CX
	JNZ          wide
	VMOVUPD      Z0, K1, (DI)
	VMOVUPD      Z1, K2, 64(DI)
	VMOVUPD      Z2, K3, 128(DI)
	VMOVUPD      Z3, K4, 192(DI)
	ADDQ         $256, DI
	ADDQ         $256, SI
	ADDQ         $256, DX
	SUBQ         $32, R12
	JGT          rows
	VZEROUPPER
	RET

narrow:
	VBROADCASTSD (BX), Z4
	VFNMADD231PD (AX), Z4, K1, Z0
	LEAQ         (AX)(R9*8), AX
	LEAQ         (BX)(R10*8), BX
	DECQ         CX
	JNZ          narrow
	VMOVUPD      Z0, K1, (DI)
	VZEROUPPER
	RET

// FOLD combines the lanes of z, whose lower parts are y and x, into its first. It uses Z4.
#define FOLD(OP, z, y, x) \
	VEXTRACTF64X4 $1, z, Y4; \
	OP            Y4, y, y; \
	VEXTRACTF128  $1, y, X4; \
	OP            X4, x, x; \
	VPERMILPD     $1, x, X4; \
	OP            X4, x, x

// func combineAVX512(dst, x, y *float64, m int, alpha, beta float64)
TEXT ·combineAVX512(SB), NOSPLIT, $0-48
	MOVQ         dst+0(FP), DI
	MOVQ         x+8(FP), SI
	MOVQ         y+16(FP), DX
	MOVQ         m+24(FP), CX
	VBROADCASTSD alpha+32(FP), Z1
	VBROADCASTSD beta+40(FP), Z2
	XORQ         BX, BX
	JMP          test

loop:
	VMULPD      (SI)(BX*1), Z1, Z0
	VFMADD231PD (DX)(BX*1), Z2, Z0
	VMOVUPD     Z0, (DI)(BX*1)
	ADDQ        $64, BX
	SUBQ        $8, CX

test:
	CMPQ CX, $8
	JGT  loop
	TAIL(CX)
	VMULPD.Z    (SI)(BX*1), Z1, K1, Z0
	VFMADD231PD (DX)(BX*1), Z2, K1, Z0
	VMOVUPD     Z0, K1, (DI)(BX*1)
	VZEROUPPER
	RET

// func maxAbsAVX512(x *float64, m int) float64
TEXT ·maxAbsAVX512(SB), NOSPLIT, $0-24
	MOVQ         x+0(FP), SI
	MOVQ         m+8(FP), CX
	MOVQ         $0x7fffffffffffffff, AX
	VPBROADCASTQ AX, Z2
	VPXORQ       Z0, Z0, Z0
	XORQ         BX, BX
	JMP          test

loop:
	VMOVUPD (SI)(BX*1), Z1
	VPANDQ  Z2, Z1, Z1
	VMAXPD  Z0, Z1, Z0         // keeps Z0 where Z1 is not a number
	ADDQ    $64, BX
	SUBQ    $8, CX

test:
	CMPQ CX, $8
	JGT  loop
	TAIL(CX)
	VMOVUPD.Z (SI)(BX*1), K1, Z1
	VPANDQ    Z2, Z1, Z1
	VMAXPD    Z0, Z1, Z0
	FOLD(VMAXPD, Z0, Y0, X0)
	VMOVSD    X0, ret+16(FP)
	VZEROUPPER
	RET
