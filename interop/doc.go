// Package interop tests the built sts binary and the library against software
// that others wrote. It is a module of its own, so that none of that software
// becomes a dependency of Cardbridge. Every peer is pointed at loopback.
package interop
