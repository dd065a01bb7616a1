package wallclock

import (
	"bytes"
	"encoding/hex"
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func wire(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

const (
	wireRequest  = "00 00 7f 00 ffffffff 01020304ffffffff 0000000000000009 0000000000000000"
	wireResponse = "00 01 f7 00 00003200 01020304ffffffff ffffffff00000001 ffffffff3b9ac9ff"
)

func TestMessageBytes(t *testing.T) {
	m := message{response, originate{1, 2, 3, 4, 255, 255, 255, 255}, quality{time.Millisecond, 50},
		4294967295_000000001, 4294967295_999999999}
	if got := m.marshal(); !bytes.Equal(got, wire(wireResponse)) {
		t.Errorf("marshal = %x", got)
	}
	m.quality.precision = 1953125 // 2^-9 s
	if got, ok := parseMessage(wire(wireResponse)); !ok || got != m {
		t.Errorf("parse = %+v, %v", got, ok)
	}
}

// unusable returns datagrams that differ from a good one in size, version or type.
func unusable(good []byte) [][]byte {
	return [][]byte{{}, good[:31], append(bytes.Clone(good), 0), append(bytes.Clone(good), make([]byte, 4000)...),
		append([]byte{1}, good[1:]...), append([]byte{0, 4}, good[2:]...)}
}

func FuzzParseMessage(f *testing.F) {
	f.Add(wire(wireRequest))
	f.Add(wire(wireResponse))
	f.Fuzz(func(t *testing.T, b []byte) {
		m, ok := parseMessage(b)
		if !ok || m.kind == request {
			return
		}
		now := time.Now()
		e, ok := measure(m, now, now.Add(time.Second), quality{time.Microsecond, 500})
		if _, bound := e.advance(now.Add(time.Hour)).middle(); ok && (bound <= 0 || bound > time.Hour) {
			t.Errorf("bound = %v", bound)
		}
	})
}

func TestServerAnswersOnlyRequests(t *testing.T) {
	for followUps, kinds := range map[bool][]byte{false: {1}, true: {2, 3}} {
		clock := NewClock()
		s := must(NewServer(Config{Clock: clock, Precision: time.Millisecond, MaxDriftPPM: 50, FollowUp: followUps}))
		socket := must(net.ListenPacket("udp", "127.0.0.1:0"))
		served := make(chan error)
		go func() { served <- s.Serve(testenv.Context(t), socket) }()
		conn := must(net.Dial("udp", socket.LocalAddr().String()))
		_ = conn.SetDeadline(time.Now().Add(20 * time.Second))
		for _, b := range append(unusable(make([]byte, 32)), message{kind: response}.marshal()) {
			must(conn.Write(b))
		}
		before := clock.Now()
		must(conn.Write(wire(wireRequest)))
		for _, k := range kinds {
			b := make([]byte, 64)
			b = b[:must(conn.Read(b))]
			want := wire(wireResponse)[:16]
			want[1] = k
			m, ok := parseMessage(b)
			if !ok || !bytes.HasPrefix(b, want) || m.receive < before || m.transmit > clock.Now() {
				t.Errorf("reply of type %d = %x", k, b)
			}
		}
		if err := errors.Join(conn.Close(), s.Close(), s.Close(), <-served); err != nil {
			t.Error(err)
		}
		if err := s.Serve(t.Context(), socket); !errors.Is(err, net.ErrClosed) {
			t.Errorf("Serve after Close: %v", err)
		}
		if err := must(NewServer(Config{})).Serve(t.Context(), socket); !errors.Is(err, net.ErrClosed) {
			t.Errorf("Serve on a closed socket: %v", err)
		}
	}
}
