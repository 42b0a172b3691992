//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// These follow panelPortable.
//
// DI job   SI values   DX indices   R8 columns   R9 x   R10 own   R11 out
// R12 rhs  R13 sums    BX slice     AX its first byte in a vector
// CX the column's first byte        R14 the end of the slice's columns
// R15 how far ahead to prefetch

#define LOAD_PANEL \
	MOVQ panelJob_val(DI), SI; \
	MOVQ panelJob_idx(DI), DX; \
	MOVQ panelJob_column(DI), R8; \
	MOVQ panelJob_x(DI), R9; \
	MOVQ panelJob_own(DI), R10; \
	MOVQ panelJob_out(DI), R11; \
	MOVQ panelJob_rhs(DI), R12; \
	MOVQ panelJob_sum(DI), R13; \
	MOVQ panelJob_first(DI), BX; \
	MOVQ panelJob_step(DI), R15; \
	SHLQ $11, R15

#define OPEN_SLICE \
	MOVQ BX, AX; \
	MOVL (R8)(BX*4), CX; \
	MOVL 4(R8)(BX*4), R14; \
	SHLQ $6, AX; \
	SHLQ $6, CX; \
	SHLQ $6, R14

// The processor does not foresee the columns of a backward sweep by itself.
#define PREFETCH_COLUMN \
	ADDQ       R15, CX; \
	PREFETCHT0 (DX)(CX*1); \
	PREFETCHT0 (SI)(CX*1); \
	SUBQ       R15, CX

TEXT ·panelAVX512(SB), NOSPLIT, $0-8
	MOVQ j+0(FP), DI
	LOAD_PANEL
	VBROADCASTSS panelJob_keep(DI), Z12

slice:
	OPEN_SLICE
	VMOVUPS      (R10)(AX*1), Z3
	VMOVUPS      (R12)(AX*1), Z0
	VFNMADD231PS (R13)(AX*1), Z3, Z0
	CMPQ         CX, R14
	JEQ          finish

column:
	PREFETCH_COLUMN
	VMOVDQU32    (DX)(CX*1), Z1
	KXNORW       K0, K0, K1
	VPXOR        X2, X2, X2
	VGATHERDPS   (R9)(Z1*4), K1, Z2
	VSUBPS       Z3, Z2, Z2
	VFNMADD231PS (SI)(CX*1), Z2, Z0
	ADDQ         $64, CX
	CMPQ         CX, R14
	JNE          column

finish:
	VFMADD231PS Z12, Z3, Z0
	VMOVUPS     Z0, (R11)(AX*1)
	ADDQ        panelJob_step(DI), BX
	CMPQ        BX, panelJob_end(DI)
	JNE         slice
	VZEROUPPER
	RET

#define OPEN_HALF(AT, OWN, TOTAL) \
	VMOVUPS AT(R10)(AX*1), OWN; \
	VMOVUPS AT(R12)(AX*1), TOTAL; \
	VMULPS  AT(R13)(AX*1), OWN, Y2; \
	VSUBPS  Y2, TOTAL, TOTAL

// Two values of x go to V, the second in the lanes of MASK. Plain loads take 0.6 of the time of
// VGATHERDPS on Zen 3. R12 and R13 are spare between the openings of slices.
#define FETCH_TWO(AT, V, MASK) \
	MOVQ         AT(DX)(CX*1), R13; \
	MOVL         R13, R12; \
	SHRQ         $32, R13; \
	VBROADCASTSS (R9)(R12*4), V; \
	VBROADCASTSS (R9)(R13*4), Y8; \
	VBLENDPS     $MASK, Y8, V, V

#define COLUMN_HALF(AT, OWN, TOTAL) \
	FETCH_TWO(AT, Y2, 0x02); \
	FETCH_TWO((AT+8), Y5, 0x08); \
	FETCH_TWO((AT+16), Y6, 0x20); \
	FETCH_TWO((AT+24), Y7, 0x80); \
	VBLENDPS     $0x0c, Y5, Y2, Y2; \
	VBLENDPS     $0xc0, Y7, Y6, Y6; \
	VBLENDPS     $0xf0, Y6, Y2, Y2; \
	VSUBPS       OWN, Y2, Y2; \
	VFNMADD231PS AT(SI)(CX*1), Y2, TOTAL

// R12 is the first index of a run.
#define RUN_HALF(AT, OWN, TOTAL) \
	VMOVUPS      AT(R9)(R12*4), Y2; \
	VSUBPS       OWN, Y2, Y2; \
	VFNMADD231PS AT(SI)(CX*1), Y2, TOTAL

#define FINISH_HALF(AT, OWN, TOTAL) \
	VMULPS  Y12, OWN, OWN; \
	VADDPS  OWN, TOTAL, TOTAL; \
	VMOVUPS TOTAL, AT(R11)(AX*1)

TEXT ·panelAVX2(SB), NOSPLIT, $0-8
	MOVQ j+0(FP), DI
	LOAD_PANEL
	VBROADCASTSS panelJob_keep(DI), Y12

slice:
	OPEN_SLICE
	MOVQ panelJob_rhs(DI), R12
	MOVQ panelJob_sum(DI), R13
	OPEN_HALF(0, Y3, Y0)
	OPEN_HALF(32, Y4, Y1)
	CMPQ CX, R14
	JEQ  finish

column:
	MOVQ    CX, R12
	SHRQ    $4, R12
	ADDQ    panelJob_runs(DI), R12
	MOVLQSX (R12), R12
	TESTQ   R12, R12
	JS      scattered
	LEAQ       (SI)(R15*1), R13
	PREFETCHT0 (R13)(CX*1)
	RUN_HALF(0, Y3, Y0)
	RUN_HALF(32, Y4, Y1)
	ADDQ $64, CX
	CMPQ CX, R14
	JNE  column
	JMP  finish

scattered:
	PREFETCH_COLUMN
	COLUMN_HALF(0, Y3, Y0)
	COLUMN_HALF(32, Y4, Y1)
	ADDQ $64, CX
	CMPQ CX, R14
	JNE  column

finish:
	FINISH_HALF(0, Y3, Y0)
	FINISH_HALF(32, Y4, Y1)
	ADDQ panelJob_step(DI), BX
	CMPQ BX, panelJob_end(DI)
	JNE  slice
	VZEROUPPER
	RET
