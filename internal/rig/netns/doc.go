// Package netns tests the SDK between real hosts on a faulty network. It needs
// Linux, root, iproute2 with tc, nftables and nsenter:
//
//	go test -tags netns ./internal/rig/netns
//
// Each host is a copy of the test binary in a network namespace of its own, and
// so is the switch that holds the bridges. No cable leads anywhere else, and the
// machine's own network is never configured. The namespaces have no names, so
// they vanish with their processes, which end when the test does.
//
// The tests of automatic launch run examples/pd and ./companion in those
// namespaces, to suspend, kill and restart them. They build both from this
// checkout and from the release, so they need git and its history as well.
package netns
