package caption

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/asticode/go-astits"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// workedExample carries a.tv/x.
const workedExample = "c6ff ff06ca fe1098 fee700 fe612e fe7476 fe2f78 ff"

func segment(kind, id byte, data string) string {
	return string([]byte{0x10, 0x98, kind | byte(len(data)+1), id}) + data
}

func block(codes string) string { return string([]byte{0xC0 | byte(len(codes))}) + codes }

// packet returns the triplets of a packet.
func packet(sequence int, payload string) []byte {
	payload += "\x00"[:1-len(payload)%2]
	out := []byte{0xFF, byte(sequence<<6 | (len(payload)+1)/2%64), payload[0]}
	for i := 1; i < len(payload); i += 2 {
		out = append(out, 0xFE, payload[i], payload[i+1])
	}
	return out
}

func texts(commands []Command, _ error) (out []string) {
	for _, c := range commands {
		out = append(out, fmt.Sprintf("%d:%s", c.ID, c.Data))
	}
	return out
}

func TestReassembly(t *testing.T) {
	half := strings.Repeat("h", 26)
	a, b := segment(0x00, 0, "a"), segment(0x80, 0, "b")
	for name, c := range map[string]struct {
		blocks    []string
		step      time.Duration
		want      string
		discarded int64
	}{
		"two segments":     {[]string{a, b}, 2 * time.Second, "0:ab", 0},
		"three segments":   {[]string{a, segment(0x40, 0, "m"), b}, 2 * time.Second, "0:amb", 0},
		"captions between": {[]string{a + "text", "\x8f" + b}, 0, "0:ab", 0},
		"52 bytes":         {[]string{segment(0, 4, half), segment(0x80, 4, half)}, 0, "4:" + half + half, 0},
		"overflow":         {[]string{segment(0, 0, half), segment(0x40, 0, half), b}, 0, "", 3},
		"too late":         {[]string{a, b}, 2*time.Second + 1, "", 2},
		"time runs back":   {[]string{a, b}, -1, "", 2},
		"another cmdID":    {[]string{a, segment(0x80, 1, "x"), b}, 0, "", 3},
		"another code":     {[]string{a, "\x10\x90\xc1x", b}, 0, "", 2},
		"a single between": {[]string{a, segment(0xC0, 2, "x"), b}, 0, "2:x", 2},
		"a new first":      {[]string{segment(0, 0, "x"), a, b}, 0, "0:ab", 1},
		"no data":          {[]string{segment(0xC0, 0, ""), "\x10\x98\xc0"}, 0, "", 2},
		"overruns block":   {[]string{a, "\x10\x98\x85\x00b", b, "\x10\x98", "\x10"}, 0, "", 4},
	} {
		var d Decoder
		var got []string
		for i, codes := range c.blocks {
			got = append(got, texts(d.DecodeTriplets(time.Duration(i)*c.step, packet(i, block(codes))))...)
		}
		if strings.Join(got, " ") != c.want || d.Stats().Discarded != c.discarded {
			t.Errorf("%s: got %q and %+v, want %q and %d discarded", name, got, d.Stats(), c.want, c.discarded)
		}
	}
}

func TestOrdinaryCodesAreWalkedPast(t *testing.T) {
	for code, length := range map[string]int{
		"0f": 1, "11": 2, "17": 2, "18": 3, "1f": 3, "20": 1, "87": 1, "88": 2, "8d": 2, "8e": 1, "90": 3, "91": 4,
		"92": 3, "96": 1, "97": 5, "98": 7, "9f": 7, "a0": 1, "1007": 2, "1008": 3, "1010": 4, "101f": 5, "1020": 2,
		"1087": 6, "1088": 7, "109fe2": 5, "10a0": 2,
	} {
		codes := string(unhex(code))
		codes += strings.Repeat("\x10", length-len(codes)) + segment(0xC0, 0, "yes")
		var d Decoder
		if got := texts(d.DecodeTriplets(0, packet(0, block(codes)))); !slices.Equal(got, []string{"0:yes"}) {
			t.Errorf("after %s: got %q", code, got)
		}
	}
	var d Decoder
	if got := texts(d.DecodeTriplets(0, packet(0, block("\x88"+segment(0xC0, 0, "decoy"))))); got != nil {
		t.Errorf("a parameter and DefineWindow0 gave %q", got)
	}
}

func TestPackets(t *testing.T) {
	x, a, b := segment(0xC0, 0, "x"), block(segment(0, 0, "a")), block(segment(0x80, 0, "b"))
	for name, c := range map[string]struct {
		triplets []byte
		want     string
	}{
		"other services": {packet(0, "\x25"+x+"\xe5\x06"+x+block(x)+"\x00"+block(x)), "0:x"},
		"128 bytes":      {packet(0, strings.Repeat("\x21z", 60)+block(x)), "0:x"},
		"608, padding":   {slices.Insert(packet(0, block(x)), 3, unhex("fc9420 fa0000 fb0102")...), "0:x"},
		"no start":       {packet(0, "\x20"+block(x))[3:], ""},
		"sequence gap":   {slices.Concat(packet(0, a), packet(2, b+block(x))), "0:x"},
		"short, whole":   {slices.Concat(packet(3, a+"\x00\x00")[:12], packet(0, b)), "0:ab"},
		"short, cut":     {slices.Concat(packet(0, a+block("text"))[:15], packet(1, b)), ""},
		"short by a lot": {slices.Concat(packet(0, a+"\x20"+b+a)[:12], packet(1, b)), ""},
	} {
		var d Decoder
		var got []string
		for one := range slices.Chunk(c.triplets, 3) {
			got = append(got, texts(d.DecodeTriplets(0, one))...)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestTruncationAndReset(t *testing.T) {
	var d Decoder
	whole := unhex(workedExample)
	for n := range len(whole) - 1 {
		if got, err := d.Decode(0, whole[:n]); got != nil || !errors.Is(err, ErrTruncated) {
			t.Errorf("%d bytes gave %v, %v", n, got, err)
		}
	}
	if got, err := d.DecodeTriplets(0, whole[2:]); len(got) != 1 || !got[0].ProgramRelated || !errors.Is(err, ErrTruncated) {
		t.Errorf("a byte too many gave %v, %v", got, err)
	}
	whole[0] &^= 0x40
	if got, err := d.Decode(0, whole); got != nil || err != nil {
		t.Errorf("without process_cc_data_flag: %v, %v", got, err)
	}
	_, _ = d.DecodeTriplets(0, packet(0, block(segment(0, 0, "a"))))
	d.Reset()
	if got := texts(d.DecodeTriplets(0, packet(1, block(segment(0x80, 0, "b"))))); got != nil {
		t.Errorf("%q outlived Reset", got)
	}
}

func TestOrdinaryCaptionsAllocateNothing(t *testing.T) {
	video := slices.Concat([]byte("\x00\x00\x01\x06\x04\x17\xb5\x001GA94\x03\xc4\xff"), packet(0, block("Hello")), []byte{0xFF, 0x80})
	var r Reorderer
	var d Decoder
	allocations := testing.AllocsPerRun(100, func() {
		for ccData := range Find(H264, video) {
			for _, p := range r.Push(0, Picture{0, ccData}) {
				_, _ = d.Decode(p.Time, p.CCData)
			}
		}
	})
	if allocations != 0 || d.Stats().Blocks != 101 {
		t.Errorf("%v allocations for each of %d blocks", allocations, d.Stats().Blocks)
	}
}

func TestSampleCountsAndHash(t *testing.T) {
	demuxer := astits.NewDemuxer(t.Context(), bytes.NewReader(testenv.Corpus(t, "cea708/BigBuckBunny_256x144-24fps.ts")))
	hash, pictures := sha256.New(), 0
	d := Decoder{onBlock: func(b []byte) { hash.Write(b) }}
	present := func(ready []Picture) {
		for _, p := range ready {
			pictures++
			if got, err := d.Decode(p.Time, p.CCData); got != nil || err != nil {
				t.Errorf("at %v: %v, %v", p.Time, got, err)
			}
		}
	}
	var r Reorderer
	for data, err := demuxer.NextData(); err == nil; data, err = demuxer.NextData() {
		if data.PID != 481 {
			continue
		}
		h := data.PES.Header.OptionalHeader
		if h.DTS == nil {
			h.DTS = h.PTS
		}
		for ccData := range Find(H264, data.PES.Data) {
			present(r.Push(h.DTS.Duration(), Picture{h.PTS.Duration(), ccData}))
		}
	}
	present(r.Flush())
	want := Stats{Packets: 558, ShortPackets: 18, CutBlocks: 3, Blocks: 119, Bytes: 1337}
	if sum := hex.EncodeToString(hash.Sum(nil)[:8]); pictures != 690 || d.Stats() != want || sum != "77cc6d44cec45230" {
		t.Errorf("%d pictures, %+v, hash %s", pictures, d.Stats(), sum)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(unhex(workedExample))
	f.Fuzz(func(t *testing.T, data []byte) {
		var d Decoder
		framed, _ := d.Decode(0, data)
		bare, _ := d.DecodeTriplets(0, data[min(2, len(data)):])
		for _, c := range append(framed, bare...) {
			if len(c.Data) == 0 || len(c.Data) > c.ID.maxData() {
				t.Errorf("returned %+v", c)
			}
		}
	})
}
