package extract

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/trigger/caption"
)

// crowded returns triggers of two segments each, and the cc_data of pictures that
// are too small for a segment.
func crowded(t *testing.T) (sent []string, pictures [][]byte) {
	var encoder caption.Encoder
	for i := range 12 {
		sent = append(sent, "a.tv/"+strings.Repeat(string(rune('a'+i)), 25+2*i))
		if err := encoder.Add(caption.Command{Data: []byte(sent[i])}); err != nil {
			t.Fatal(err)
		}
	}
	for encoder.Pending() {
		cc := caption.Blank(10)
		if err := encoder.Fill(cc); err != nil {
			t.Fatal(err)
		}
		pictures = append(pictures, cc)
	}
	return sent, pictures
}

func TestLossNeverMakesACommandOfTwo(t *testing.T) {
	sent, pictures := crowded(t)
	m := newMuxer(t, caption.MPEG2)
	parts := map[string][]string{}
	for i, cc := range pictures {
		m.picture(0, int64(i)*frame, int64(i)*frame, string(cc))
		parts["transport stream"] = append(parts["transport stream"], string(m.Next(m.Len())))
		packet := slices.Concat([]byte{0x96, 0x69, 42, 0x3F, 0x43, 0, byte(i), 0x72, 0xEA}, cc[2:32], []byte{0x74, 0, byte(i)})
		parts["CDP"] = append(parts["CDP"], string(packet))
		parts["MCC"] = append(parts["MCC"], fmt.Sprintf("00:00:%02d:%02d\tT2A%X00\n", i/25, i%25, packet))
	}
	parts["MCC"][0] = mccFile("25", parts["MCC"][0])

	for format, parts := range parts {
		for from := 2; from < 12; from++ {
			for lost := 1; lost < 9; lost++ {
				input := strings.Join(slices.Concat(parts[:from], parts[from+lost:]), "")
				got, r, err := list(strings.NewReader(input), text)
				invented := slices.ContainsFunc(got, func(s string) bool { return !slices.Contains(sent, s) })
				if invented || len(got) < len(sent)-2-lost/2 || err != nil || r.Skipped() == nil {
					t.Errorf("%s without %d pictures from %d: read %q, skipped %v (%v)", format, lost, from, got, r.Skipped(), err)
				}
			}
		}
	}
}
