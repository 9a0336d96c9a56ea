// Package prefetch owns the hints that have the processor load memory before it is needed. A hint changes no result.
//
// The state of thousands of people does not fit the processor's cache. A load that depends on the one before it then
// takes ten times as long as one of many that were asked for together. So the workers take readings in groups, and
// ask for each level of everyone's state before they use any of it.
package prefetch

import "unsafe"

// Value asks for what p points to. It may be nil.
func Value[T any](p *T) {
	if p != nil {
		lines(unsafe.Pointer(p), unsafe.Sizeof(*p))
	}
}

// Slice asks for the elements of s.
func Slice[T any](s []T) {
	lines(unsafe.Pointer(unsafe.SliceData(s)), uintptr(len(s))*unsafe.Sizeof(s[0]))
}

// Tail asks for the last element of s, and for the room that the next n take.
func Tail[T any](s []T, n int) { Slice(s[max(0, len(s)-1):min(len(s)+n, cap(s))]) }

// Text asks for the bytes of s.
func Text(s string) { lines(unsafe.Pointer(unsafe.StringData(s)), uintptr(len(s))) }
