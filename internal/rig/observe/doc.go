// Package observe runs each standard, in both roles, with the trace on. It checks
// what a TV lists and counts, that every protocol is traced in both directions,
// that no secret is logged, and that a logger may call what logs to it.
package observe
