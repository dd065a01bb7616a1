package ws

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"pgregory.net/rapid"
)

func TestMessagesShareAWrite(t *testing.T) {
	long := strings.Repeat("x", 5000)
	for name, tc := range map[string]struct {
		messages []string
		want     string
	}{
		"several":   {[]string{"ab", "", "c"}, "\x81\x02ab\x81\x00\x81\x01c"},
		"one, long": {[]string{long}, "\x81\x7e\x13\x88" + long},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, peer := accept(t, nil)
				var messages [][]byte
				for _, m := range tc.messages {
					messages = append(messages, []byte(m))
				}
				done := make(chan error)
				go func() { done <- c.Write(Text, messages...) }()
				got := make([]byte, chunkSize)
				n, _ := peer.Read(got) // a pipe keeps writes apart
				if string(got[:n]) != tc.want {
					t.Fatalf("the first write is %q", got[:n])
				}
				if err := <-done; err != nil {
					t.Error(err)
				}
			})
		})
	}
}

// However the library cuts the frames up, all of them are out at the end.
func TestGathererHoldsNothingBack(t *testing.T) {
	lengths := rapid.SampledFrom([]int{0, 1, 125, 126, chunkSize - 4, chunkSize, 65535, 65536})
	rapid.Check(t, func(t *rapid.T) {
		var socket bytes.Buffer
		g := newGatherer(&socket, rapid.Bool().Draw(t, "masked"))
		var messages [][]byte
		var wire []byte
		for i, n := range rapid.SliceOfN(lengths, 1, 4).Draw(t, "lengths") {
			header := map[int]int{0: 2, 1: 2, 125: 2, 65536: 10}[n]
			if header == 0 {
				header = 4
			}
			if g.masked {
				header += 4
			}
			messages = append(messages, make([]byte, n))
			wire = append(wire, bytes.Repeat([]byte{byte(i)}, header+n)...)
		}
		g.expect(messages)
		for piece := range slices.Chunk(wire, rapid.IntRange(100, 2*chunkSize).Draw(t, "piece")) {
			if n, err := g.Write(piece); n != len(piece) || err != nil {
				t.Fatalf("wrote %d of %d: %v", n, len(piece), err)
			}
		}
		if !bytes.Equal(socket.Bytes(), wire) || g.held != nil || g.due.Load() != 0 {
			t.Fatalf("%d of %d bytes are out, and %d are due", socket.Len(), len(wire), g.due.Load())
		}
	})
}

func TestCloseFrameIsNotHeld(t *testing.T) {
	var socket bytes.Buffer
	g := newGatherer(&socket, false)
	g.expect([][]byte{[]byte("a"), []byte("never written")})
	for _, f := range []string{"\x81\x01a", "\x88\x02\x03\xe8"} {
		if _, err := io.WriteString(g, f); err != nil {
			t.Fatal(err)
		}
	}
	if got := socket.String(); got != "\x81\x01a\x88\x02\x03\xe8" {
		t.Errorf("the socket got %q", got)
	}
}

func TestGatheredWriteReportsABrokenSocket(t *testing.T) {
	for _, size := range []int{1, 2 * chunkSize} {
		c, peer := accept(t, nil)
		peer.Close()
		if err := c.Write(Binary, []byte("a"), make([]byte, size)); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("with %d bytes: %v", size, err)
		}
	}
}
