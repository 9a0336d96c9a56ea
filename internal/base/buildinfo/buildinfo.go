// Package buildinfo owns the name of this build.
package buildinfo

import "runtime/debug"

// release is set by "make build" and "make dist" through the linker.
var release string

// String gives the release, or else what the Go toolchain recorded about the checkout, or else "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
