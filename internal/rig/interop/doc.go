// Package interop tests the SDK against other implementations, which live in
// peers. Its tests need the build tag "interop", those peers installed, and a
// network namespace whose only interface is a loopback with multicast enabled,
// since the peers send on every interface. .ci/run arranges all that.
package interop
