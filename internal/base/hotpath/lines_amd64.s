#include "textflag.h"

// func lines(start unsafe.Pointer, size uintptr)
TEXT ·lines(SB), NOSPLIT, $0-16
	MOVQ  start+0(FP), AX
	MOVQ  size+8(FP), BX
	TESTQ BX, BX
	JZ    done
	ADDQ  AX, BX
	ANDQ  $-64, AX

next:
	PREFETCHT0 (AX)
	ADDQ       $64, AX
	CMPQ       AX, BX
	JB         next

done:
	RET
