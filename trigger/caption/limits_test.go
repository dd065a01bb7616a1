package caption

import (
	"bytes"
	"testing"
)

func TestLargestCommandsAreQueued(t *testing.T) {
	for _, c := range []Command{{ID: UsageServer, Data: bytes.Repeat([]byte("a"), 52)}, {ID: 0x20, Data: bytes.Repeat([]byte("a"), MaxData)}} {
		var e Encoder
		if err := e.Add(c); err != nil || !e.Pending() {
			t.Errorf("%d bytes: %v", len(c.Data), err)
		}
	}
}
