// Package evening tests the A/105 engine through whole evenings of television.
// It has only tests.
//
// Each evening is a random schedule of shows, breaks and repeats. It reaches the
// real engine by captions or content recognition, with real live trigger and ACR
// servers on a network in memory. What the viewer should see is worked out from
// the schedule alone. To replay one evening and print all that happened in it:
//
//	go test ./internal/rig/evening -v -seed 1234
package evening
