// Package soak holds the tests that wear the SDK down: a soak in which
// companions connect, stall, vanish and return while the TV restarts, and a
// crowd of slow and half-open connections at every listener.
//
// They need the build tag soak, and stay on loopback:
//
//	go test -tags soak ./internal/rig/soak
//	go test -tags soak -timeout 0 -run Soak ./internal/rig/soak -soak 1h
//
// They play a second host at 127.0.0.2, and are skipped where loopback lacks
// that address.
package soak
