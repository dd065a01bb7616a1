package caption

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestEncoderWireBytes(t *testing.T) {
	half := strings.Repeat("h", 26)
	for _, c := range []struct {
		command Command
		want    []byte
	}{
		{Command{TDOTrigger, true, []byte("a.tv/x")}, unhex(workedExample)[2:20]},
		{Command{PDITable, false, []byte(half)}, packet(0, "\xde\x10\x98\xdb\x02"+half)},
		{
			Command{DirectTrigger, true, []byte(half + "z")},
			append(packet(0, "\xde\x10\x98\x3b\x01"+half), unhex("ff44c5 fe1098 fea201 fe7a00")...),
		},
	} {
		var e Encoder
		got := Blank(len(c.want)/3 + 1)
		err := errors.Join(e.Add(c.command), e.Fill(got))
		if err != nil || !bytes.Equal(got[2:], append(c.want, 0xFA, 0, 0, 0xFF)) || e.Pending() {
			t.Errorf("%s gave % x (%v), want % x", c.command.Data, got, err, c.want)
		}
	}
}

func TestEncoderRefuses(t *testing.T) {
	var e Encoder
	for want, c := range map[string]Command{
		"no data":                         {},
		"usageServer command has 53":      {ID: UsageServer, Data: bytes.Repeat([]byte("a"), 53)},
		"0x20 command has 1025":           {ID: 0x20, Data: make([]byte, MaxData+1)},
		`offset 1: "\xe9" is not allowed`: {Data: []byte("a\xe9")},
	} {
		if err := e.Add(c); err == nil || !strings.Contains(err.Error(), want) || e.Pending() {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	for i := range maxQueued + 1 {
		if err := e.Add(Command{Data: []byte("a")}); errors.Is(err, ErrQueueFull) != (i == maxQueued) {
			t.Fatalf("command %d: %v", i, err)
		}
	}
	if err := e.Fill(Blank(5)[:9]); !errors.Is(err, ErrTruncated) {
		t.Errorf("cut cc_data gave %v", err)
	}
}

func TestEncoderWaitsForAPausedPacket(t *testing.T) {
	theirs := packet(0, block("paused"))
	for _, c := range []struct {
		pause          int
		rest           []byte
		text, commands string
	}{
		{1, theirs[6:], "paused", "0:a"},
		{7, theirs[6:], "paused", "0:a"},
		{8, nil, "", "0:a"}, // The packet never ends, and must not hold the command back.
	} {
		var text string
		var commands []string
		d := Decoder{onBlock: func(b []byte) {
			if b[0] != ext1 {
				text += string(b)
			}
		}}
		var e Encoder
		if err := e.Add(Command{Data: []byte("a")}); err != nil {
			t.Fatal(err)
		}
		for _, triplets := range slices.Concat([][]byte{theirs[:6]}, make([][]byte, c.pause), [][]byte{c.rest}) {
			ccData := Blank(20)
			copy(ccData[2:], triplets)
			if err := e.Fill(ccData); err != nil {
				t.Fatal(err)
			}
			commands = append(commands, texts(d.Decode(0, ccData))...)
		}
		if text != c.text || strings.Join(commands, " ") != c.commands {
			t.Errorf("after a pause of %d: %q and %q", c.pause, text, commands)
		}
	}
}

func TestEncoderCloneIsIndependent(t *testing.T) {
	var e Encoder
	if err := errors.Join(e.Add(Command{TDOTrigger, true, []byte("a.tv/x")}), e.Fill(Blank(2))); err != nil {
		t.Fatal(err)
	}
	for _, encoder := range []*Encoder{e.Clone(), &e} {
		got := Blank(4)
		if err := encoder.Fill(got); err != nil || !bytes.Equal(got[2:], unhex(workedExample)[8:]) {
			t.Errorf("got % x (%v)", got, err)
		}
	}
}

// Whatever the picture rate and however packets straddle pictures, commands and
// captions both arrive whole.
func TestEncoderSharesTheChannel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var theirs, wantText, gotText []byte
		for i, text := range rapid.SliceOf(rapid.StringMatching(`[a-z]{1,31}`)).Draw(t, "captions") {
			theirs, wantText = append(theirs, packet(i+2, block(text))...), append(wantText, text...)
		}
		d := Decoder{onBlock: func(b []byte) {
			if b[0] != ext1 {
				gotText = append(gotText, b...)
			}
		}}
		var e Encoder
		var sent, got []Command
		slots := rapid.IntRange(2, 30).Draw(t, "slots")
		for i := 0; i < 8 || len(theirs) > 0 || e.Pending(); i++ {
			if i < 8 && rapid.Bool().Draw(t, "send") {
				c := Command{ID(i), i%2 == 0, []byte(rapid.StringMatching(`[a-z]{1,52}`).Draw(t, "data"))}
				if c.ID > SignalingServer {
					c.Data = bytes.Repeat(c.Data, 4)
				}
				if err := e.Add(c); err != nil {
					t.Fatal(err)
				}
				sent = append(sent, c)
			}
			ccData := Blank(1 + slots)
			copy(ccData[2:], "\xfc\x94\x20")
			theirs = theirs[copy(ccData[5:][:3*rapid.IntRange(1, slots).Draw(t, "used")], theirs):]
			before := slices.Clone(ccData)
			if err := e.Fill(ccData); err != nil || !bytes.Equal(ccData[:5], before[:5]) || sent == nil && !bytes.Equal(ccData, before) {
				t.Fatalf("% x became % x (%v)", before, ccData, err)
			}
			commands, _ := d.Decode(0, ccData)
			got = append(got, commands...)
		}
		if !reflect.DeepEqual(got, sent) || !bytes.Equal(gotText, wantText) || d.Stats().SequenceGaps != 0 {
			t.Fatalf("got %v and %q with %+v, want %v and %q", got, gotText, d.Stats(), sent, wantText)
		}
	})
}
