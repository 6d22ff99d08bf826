//go:build !race && !purego && !stmexplore

#include "textflag.h"

// func StoreRelease(x *Uint64, v uint64)
TEXT ·StoreRelease(SB), NOSPLIT, $0-16
	MOVQ x+0(FP), AX
	MOVQ v+8(FP), BX
	MOVQ BX, (AX)
	RET

// func StoreReleaseBoth(x *Uint64, v uint64, y *Uint64, w uint64)
TEXT ·StoreReleaseBoth(SB), NOSPLIT, $0-32
	MOVQ x+0(FP), AX
	MOVQ v+8(FP), BX
	MOVQ y+16(FP), CX
	MOVQ w+24(FP), DX
	MOVQ BX, (AX)
	MOVQ DX, (CX)
	RET
