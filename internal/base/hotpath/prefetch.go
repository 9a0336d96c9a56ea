// Package hotpath owns the hints that have the processor load memory before it is needed, and a hash table whose
// lookups can be prepared with them, which those of Go's map cannot. A hint changes no result.
//
// The state of thousands of people does not fit the processor's cache. A load that depends on the one before it then
// takes ten times as long as one of many that were asked for together. So the workers take readings in groups, and
// ask for each level of everyone's state before they use any of it.
//
// What they save was measured on the path of stream's BenchmarkWorker, with 10,000 wearers: each variant took the same
// 30 seconds of readings, second by second in random order, and the thread's CPU time was added up.
//
//	More CPU                   Single values   Wristband packets
//	without the hints          36 %            14 %
//	with Go's map for Table    9 %             2 %
package hotpath

import "unsafe"

// Prefetch asks for what p points to. It may be nil.
func Prefetch[T any](p *T) {
	if p != nil {
		lines(unsafe.Pointer(p), unsafe.Sizeof(*p))
	}
}

// PrefetchSlice asks for the elements of s.
func PrefetchSlice[T any](s []T) {
	lines(unsafe.Pointer(unsafe.SliceData(s)), uintptr(len(s))*unsafe.Sizeof(s[0]))
}

// PrefetchTail asks for the last element of s, and for the room that the next n take.
func PrefetchTail[T any](s []T, n int) { PrefetchSlice(s[max(0, len(s)-1):min(len(s)+n, cap(s))]) }

// PrefetchText asks for the bytes of s.
func PrefetchText(s string) { lines(unsafe.Pointer(unsafe.StringData(s)), uintptr(len(s))) }
