// Package rig has no code. The packages below it test the SDK from outside, or
// help its tests. They may import any of it, unlike the rest of internal.
package rig
