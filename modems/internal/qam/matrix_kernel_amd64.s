#include "textflag.h"

#define CLEAR_ROW(left, right) \
	VXORPD left, left, left \
	VXORPD right, right, right

// ADD_ROW multiplies the columns, in Y8 and Y9, by one element of a.
#define ADD_ROW(row, left, right) \
	VBROADCASTSD (8*row)(SI), Y10 \
	VFNMADD231PD Y8, Y10, left    \
	VFNMADD231PD Y9, Y10, right

#define STORE_ROW(left, right) \
	VADDPD  (DI), left, left     \
	VADDPD  32(DI), right, right \
	VMOVUPD left, (DI)           \
	VMOVUPD right, 32(DI)        \
	LEAQ    (DI)(BX*8), DI

// func subtractTileAVX2(dst *float64, dstStride int, a, b *float64, stride, n int)
TEXT ·subtractTileAVX2(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ dstStride+8(FP), BX
	MOVQ a+16(FP), SI
	MOVQ b+24(FP), DX
	MOVQ stride+32(FP), AX
	MOVQ n+40(FP), CX
	SHLQ $3, AX
	CLEAR_ROW(Y0, Y1)
	CLEAR_ROW(Y2, Y3)
	CLEAR_ROW(Y4, Y5)
	CLEAR_ROW(Y6, Y7)

term:
	VMOVUPD (DX), Y8
	VMOVUPD 32(DX), Y9
	ADD_ROW(0, Y0, Y1)
	ADD_ROW(1, Y2, Y3)
	ADD_ROW(2, Y4, Y5)
	ADD_ROW(3, Y6, Y7)
	ADDQ    AX, SI
	ADDQ    AX, DX
	DECQ    CX
	JNE     term

	STORE_ROW(Y0, Y1)
	STORE_ROW(Y2, Y3)
	STORE_ROW(Y4, Y5)
	STORE_ROW(Y6, Y7)
	VZEROUPPER
	RET

// func addScaled64AVX2(dst, x []float64, k float64)
TEXT ·addScaled64AVX2(SB), NOSPLIT, $0-56
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), CX
	MOVQ         x_base+24(FP), SI
	VBROADCASTSD k+48(FP), Y1

by4:
	CMPQ        CX, $4
	JLT         by1
	VMOVUPD     (DI), Y0
	VFMADD231PD (SI), Y1, Y0
	VMOVUPD     Y0, (DI)
	ADDQ        $32, SI
	ADDQ        $32, DI
	SUBQ        $4, CX
	JMP         by4

by1:
	TESTQ       CX, CX
	JEQ         done
	VMOVSD      (DI), X0
	VFMADD231SD (SI), X1, X0
	VMOVSD      X0, (DI)
	ADDQ        $8, SI
	ADDQ        $8, DI
	DECQ        CX
	JMP         by1

done:
	VZEROUPPER
	RET

// func widenAVX2(dst []float64, x []float32)
TEXT ·widenAVX2(SB), NOSPLIT, $0-48
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ x_base+24(FP), SI

by4:
	CMPQ      CX, $4
	JLT       by1
	VCVTPS2PD (SI), Y0
	VMOVUPD   Y0, (DI)
	ADDQ      $16, SI
	ADDQ      $32, DI
	SUBQ      $4, CX
	JMP       by4

by1:
	TESTQ     CX, CX
	JEQ       done
	VMOVSS    (SI), X0
	VCVTSS2SD X0, X0, X0
	VMOVSD    X0, (DI)
	ADDQ      $4, SI
	ADDQ      $8, DI
	DECQ      CX
	JMP       by1

done:
	VZEROUPPER
	RET
