//go:build !amd64

package hotpath

import "unsafe"

func lines(unsafe.Pointer, uintptr) {}
