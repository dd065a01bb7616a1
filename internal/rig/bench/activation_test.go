package main

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

func TestLateness(t *testing.T) {
	for want, late := range map[string]func(n int) time.Duration{
		"map[min ms:1 p50 ms:100 p99 ms:198] <nil>": func(n int) time.Duration { return time.Duration(n+1) * time.Millisecond },
		"map[] activation 1 came 1ns early":         func(n int) time.Duration { return -time.Duration(n) },
	} {
		synctest.Test(t, func(t *testing.T) {
			start, n := time.Now(), -1
			f, err := lateness(start, func() ([]byte, error) {
				n++
				time.Sleep(time.Until(start.Add(activationTime(n) + late(n))))
				return []byte(activationData(n)), nil
			})
			if got := fmt.Sprint(f, err); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}
