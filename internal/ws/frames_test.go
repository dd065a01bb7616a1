package ws

import (
	"bytes"
	"errors"
	"io"
	"net"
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
				var messages []Message
				for _, m := range tc.messages {
					messages = append(messages, Message{Head: []byte(m)})
				}
				done := make(chan error)
				go func() { done <- c.WriteAll(Text, messages...) }()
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

// Wherever the chunks and the parts of a message end, its frame is the same.
func TestFramesOnTheWire(t *testing.T) {
	headers := map[int]string{
		0: "\x82\x00", 1: "\x82\x01", 125: "\x82\x7d", 126: "\x82\x7e\x00\x7e", 16379: "\x82\x7e\x3f\xfb",
		65535: "\x82\x7e\xff\xff", 65536: "\x82\x7f\x00\x00\x00\x00\x00\x01\x00\x00",
	}
	lengths := rapid.SampledFrom([]int{0, 1, 125, 126, 16379, 65535, 65536})
	text := bytes.Repeat([]byte("abcdefg"), 10_000)
	rapid.Check(t, func(t *rapid.T) {
		var socket bytes.Buffer
		w := newFrameWriter(&socket, nil, rapid.Bool().Draw(t, "masked"))
		var messages []Message
		for _, n := range rapid.SliceOfN(lengths, 1, 4).Draw(t, "lengths") {
			cut := rapid.IntRange(0, n).Draw(t, "cut")
			messages = append(messages, Message{text[:cut], text[cut:n]})
		}
		if err := w.writeMessages(Binary, messages); err != nil {
			t.Fatal(err)
		}
		for _, m := range messages {
			want, key := []byte(headers[m.len()]), make([]byte, 4)
			header := socket.Next(len(want))
			if w.masked {
				want[1] |= 0x80
				key = socket.Next(4)
			}
			payload := socket.Next(m.len())
			for i := range payload {
				payload[i] ^= key[i%4]
			}
			if !bytes.Equal(header, want) || !bytes.Equal(payload, text[:m.len()]) {
				t.Fatalf("the frame of %d bytes, with header % x, is wrong", m.len(), header)
			}
		}
		if socket.Len() > 0 {
			t.Fatalf("%d bytes too many", socket.Len())
		}
	})
}

func TestNothingFollowsACloseFrame(t *testing.T) {
	var socket bytes.Buffer
	w := newFrameWriter(&socket, nil, false)
	for _, f := range []string{"\x88\x02\x03\xe8", "\x89\x00"} {
		if _, err := w.Write([]byte(f)); err != nil {
			t.Fatal(err)
		}
	}
	err := w.writeMessages(Text, []Message{{Head: []byte("late")}})
	if got := socket.String(); got != "\x88\x02\x03\xe8" || !errors.Is(err, net.ErrClosed) {
		t.Errorf("the socket got %q, and the writer %v", got, err)
	}
}

func TestWriteReportsABrokenSocket(t *testing.T) {
	for _, size := range []int{1, 2 * chunkSize} {
		c, peer := accept(t, nil)
		peer.Close()
		if err := c.Write(Binary, make([]byte, size)); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("with %d bytes: %v", size, err)
		}
	}
}
