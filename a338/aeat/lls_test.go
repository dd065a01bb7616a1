package aeat

import (
	"bytes"
	"compress/gzip"
	"crypto/rand"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/lls"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func gz(doc string) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, doc) // a Buffer cannot fail
	_ = w.Close()
	return b.Bytes()
}

func plainLLS(doc string) []byte { return append([]byte{4, 1, 2, 9}, gz(doc)...) }

// signedLLS holds a table of another kind, then each of docs as version 7.
func signedLLS(docs ...string) []byte {
	data := []byte{0xFE, 1, 2, 9, byte(1 + len(docs)), 1, 3, 0, 2, 'x', 'x'}
	for _, doc := range docs {
		p := gz(doc)
		data = slices.Concat(data, []byte{4, 7, byte(len(p) >> 8), byte(len(p))}, p)
	}
	return append(data, 0, 3, 's', 'i', 'g')
}

func TestParseLLS(t *testing.T) {
	for name, tc := range map[string]struct {
		data    []byte
		version uint8
		alerts  []Alert
	}{
		"plain":        {plainLLS(fullXML), 9, []Alert{full()}},
		"signed":       {signedLLS(fullXML), 7, []Alert{full()}},
		"signed twice": {signedLLS(fullXML, fullXML), 7, []Alert{full(), full()}},
	} {
		t.Run(name, func(t *testing.T) {
			table, header, err := ParseLLS(tc.data)
			if err != nil {
				t.Fatal(err)
			}
			wantEqual(t, header, LLSHeader{GroupID: 1, OtherGroups: 2, Version: tc.version})
			wantEqual(t, table.Alerts, tc.alerts)
		})
	}
}

func TestUnpackLLSKeepsWhatMarshalRefuses(t *testing.T) {
	const flawed, empty = `<AEAT><AEA aeaId="1" priority="high"/></AEAT>`, `<AEAT/>`
	docs, header, err := UnpackLLS(plainLLS(flawed))
	if err != nil || len(docs) != 1 || string(docs[0]) != flawed || header != (LLSHeader{1, 2, 9}) {
		t.Errorf("plain: %q, %+v, %v", docs, header, err)
	}
	docs, _, err = UnpackLLS(signedLLS(flawed, empty))
	if err != nil || len(docs) != 2 || string(docs[0]) != flawed || string(docs[1]) != empty {
		t.Errorf("signed: %q, %v", docs, err)
	}
}

func TestOtherLLSTablesAreRecognised(t *testing.T) {
	check := func(data []byte) {
		if _, _, err := ParseLLS(data); !errors.Is(err, ErrNotAEAT) {
			t.Errorf("table %#x: %v", data[0], err)
		}
	}
	check(signedLLS())
	for _, name := range []string{"slt", "systemtime"} {
		check(testenv.Corpus(t, "atsc3/lls/"+name+"-*.lls"))
	}
}

func TestParseNamesTheRemedyForLLS(t *testing.T) {
	_, err := Parse(plainLLS(fullXML))
	wantError(t, err, "LLS table, not XML")
	wantError(t, err, "aeat.ParseLLS")
}

func TestDamagedLLSIsAnError(t *testing.T) {
	signed := signedLLS(fullXML)
	for _, data := range [][]byte{plainLLS(fullXML), signed[:len(signed)-5]} {
		for n := range data {
			if _, _, err := ParseLLS(data[:n]); err == nil || errors.Is(err, ErrNotAEAT) {
				t.Fatalf("table %#x cut to %d bytes: %v", data[0], n, err)
			}
		}
	}
}

func TestLLSLimits(t *testing.T) {
	datagram := append(signedLLS(fullXML), make([]byte, lls.MaxSize)...)
	for name, tc := range map[string]struct{ under, over []byte }{
		"datagram": {datagram[:lls.MaxSize], datagram[:lls.MaxSize+1]},
		"inflated": {plainLLS(padded(maxSize)), plainLLS(padded(maxSize + 1))},
		"in total": {signedLLS(padded(maxSize-20), padded(20)), signedLLS(padded(maxSize-20), padded(21))},
	} {
		if _, _, err := ParseLLS(tc.under); err != nil {
			t.Errorf("%s, at the limit: %v", name, err)
		}
		if _, _, err := ParseLLS(tc.over); err == nil {
			t.Errorf("%s, over the limit: no error", name)
		}
	}
}

func TestMarshalLLS(t *testing.T) {
	table := Table{Alerts: []Alert{full()}}
	data, err := table.MarshalLLS(LLSHeader{GroupID: 1, OtherGroups: 2, Version: 255})
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, data[:4], []byte{4, 1, 2, 255})
	r, err := gzip.NewReader(bytes.NewReader(data[4:]))
	if err != nil {
		t.Fatal(err)
	}
	doc, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, doc, marshal(t, table))

	var noise strings.Builder
	for range 5000 {
		noise.WriteString(rand.Text())
	}
	table.Alerts[0].Text[0].Value = noise.String()
	_, err = table.MarshalLLS(LLSHeader{})
	wantError(t, err, "exceeds 65507")
}

func FuzzParseLLS(f *testing.F) {
	f.Add(plainLLS(fullXML))
	f.Add(signedLLS(fullXML))
	f.Fuzz(func(t *testing.T, data []byte) {
		if table, _, err := ParseLLS(data); (table == nil) == (err == nil) {
			t.Fatalf("table %v with error %v", table, err)
		}
	})
}
