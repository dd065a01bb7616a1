// Package delivery tests the three promises of alert delivery: none lost, none
// doubled, and nobody else interferes. It has only tests.
//
// They run the real TV, companion and launcher on a network in memory, through
// random histories, and judge what the applications see by a small model. To
// replay one history and print all that happened in it:
//
//	go test ./internal/rig/delivery -run TestHistories -v -seed 1234
package delivery
