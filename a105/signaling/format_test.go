package signaling

import (
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// t0 is 1,000,000,000 s, or 0x3B9ACA00, after the GPS epoch without leap seconds.
var t0 = time.Date(2011, 9, 14, 1, 46, 40, 0, time.UTC)

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func TestQueryForms(t *testing.T) {
	ch := Channel{Major: 7, Minor: 12}
	for terms, q := range map[string]Query{
		"table=PSIP":                           {Table: PSIP},
		"duration=90&update&table=VCT":         {Table: VCT, Duration: 90 * time.Minute, Update: true},
		"table=EIT&chan=7.12":                  {Table: EIT, Channel: ch},
		"table=ETT&chan=7.12&etmid=4294967294": {Table: ETT, Channel: ch, ETMID: 0xFFFFFFFE},
		"table=BASIC-SET&chan=7.12":            {Table: BasicSet, Channel: ch},
		"table=EXT-SET":                        {Table: ExtendedSet},
		"table=SMT&chan=7.12":                  {Table: SMT, Channel: ch},
		"table=NRT-IT&chan=7.12&svc=1.255":     {Table: NRTIT, Channel: ch, Service: 0x01FF},
		"table=TFT&svc=0.2":                    {Table: TFT, Service: 2},
		"table=PIT+PTCT&chan=7.12":             {Table: PITAndPTCT, Channel: ch},
	} {
		q.Start, terms = t0, "ts=5&start=1000000000&"+terms
		if got, err := q.url("http://tv.example/s?ts=5"); got != "http://tv.example/s?"+terms {
			t.Errorf("wrote %s, %v; want %s", got, err, terms)
		}
		for _, raw := range []string{terms, strings.NewReplacer("&table", "?table", "+", "%2B").Replace(terms), strings.ToLower(terms)} {
			if got, err := parseQuery(raw); err != nil || got != q {
				t.Errorf("%s gave %+v, %v", raw, got, err)
			}
		}
	}
}

const body = "Duration=90\n\x3B\x9A\xCA\x00\xC8\xF0\x02a\n\x3B\x9A\xCA\x3C\xCB\xF0\x01b"

func TestResponseOnTheWire(t *testing.T) {
	want := &Response{Duration: 90 * time.Minute, Sections: []Section{
		{t0, []byte("\xC8\xF0\x02a\n")}, {t0.Add(time.Minute), []byte("\xCB\xF0\x01b")},
	}}
	if got, err := want.Marshal(); string(got) != body {
		t.Errorf("wrote %q, %v", got, err)
	}
	for _, in := range []string{body, "\uFEFFduration = 90\r" + body[11:]} {
		data := []byte(in)
		got, err := ParseResponse(data)
		clear(data)
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", in, got, err)
		}
	}
	for n := range len(body) {
		if _, err := ParseResponse([]byte(body[:n])); (err == nil) != (n == 12 || n == 21) {
			t.Errorf("cut at %d: %v", n, err)
		}
	}
}

func TestBadResponses(t *testing.T) {
	for in, want := range map[string]string{
		"<html>\n":             "Duration line",
		"Duration=-1\n":        "minutes",
		"Duration=16777216\n":  "minutes",
		"Duration=1\ntime\xFF": "section 1, at byte 11: table_id",
	} {
		_, err := ParseResponse([]byte(in))
		wantError(t, err, want)
	}
	a, b := []byte{1, 0, 0}, []byte{2, 0, 0}
	for want, r := range map[string]Response{
		"minutes":   {Duration: time.Second},
		"EOF":       {Sections: []Section{{t0, a[:2]}}},
		"3 of its":  {Sections: []Section{{t0, slices.Concat(a, b)}}},
		"duplicate": {Sections: []Section{{t0, a}, {t0, a}}},
		"earlier":   {Sections: []Section{{t0, a}, {t0.Add(-time.Second), b}}},
		"GPS":       {Sections: []Section{{t0.AddDate(200, 0, 0), a}}},
	} {
		_, err := r.Marshal()
		wantError(t, err, want)
	}
}

func TestResponseLimits(t *testing.T) {
	_, err := ParseResponse(make([]byte, maxResponse+1))
	wantError(t, err, "limit")
	_, err = ParseResponse([]byte("Duration=1\n" + strings.Repeat("time\x01\x00\x00", maxSections+1)))
	wantError(t, err, "more than")
	var r Response
	for i := range maxResponse / 4096 {
		r.Sections = append(r.Sections, Section{t0, append([]byte{1, 0x0F, 0xFD, byte(i >> 8), byte(i)}, make([]byte, 4091)...)})
	}
	_, err = r.Marshal()
	wantError(t, err, "limits")
}

const descriptor = "\x8F\x0D\xF2\x07\x64\x85\xFAAbc\x00\x00\x01\xFE\xF8"

func TestSummaryOnTheWire(t *testing.T) {
	want := &Summary{[]Service{{0x0764, 2, true, "Abc"}, {1, 63, false, ""}}}
	if got, err := want.Marshal(); string(got) != descriptor {
		t.Errorf("wrote % x, %v", got, err)
	}
	for name, loop := range map[string]string{
		"alone":          descriptor,
		"among others":   "\x52\x01\x07\x8F\x00" + descriptor + "\xA0\x00",
		"extended":       "\x8F\x0F" + descriptor[2:] + "..",
		"reserved clear": "\x8F\x0D\x02\x07\x64\x05\x02Abc\x00\x00\x01\x7E\x00",
	} {
		if got, err := ParseSummary([]byte(loop)); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestBadSummaries(t *testing.T) {
	for n := 3; n < len(descriptor); n++ {
		for _, length := range []byte{descriptor[1], byte(n - 2)} {
			if _, err := ParseSummary(append([]byte{0x8F, length}, descriptor[2:n]...)); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Errorf("cut at %d, length %d: %v", n, length, err)
			}
		}
	}
	for want, services := range map[string][]Service{
		"16 services": make([]Service, 16),
		"model 64":    {{ConsumptionModel: 64}},
		"15 bytes":    {{Name: "fifteen letters"}},
		"UTF-8":       {{Name: "\xFF"}},
		"271 bytes":   slices.Repeat([]Service{{Name: "fourteen bytes"}}, 15),
	} {
		wantError(t, (&Summary{services}).Validate(), want)
	}
}

func FuzzQuery(f *testing.F) {
	f.Add("start=1&duration=2&update?table=TFT&chan=1.2&svc=3.4")
	f.Fuzz(func(t *testing.T, raw string) {
		q, err := parseQuery(raw)
		if err != nil {
			return
		}
		target, _ := q.url("http://tv.example")
		if again, err := parseQuery(target); err != nil || again != q {
			t.Errorf("%+v became %+v, %v", q, again, err)
		}
	})
}

func FuzzParseResponse(f *testing.F) { fuzzFormat(f, body, ParseResponse) }
func FuzzParseSummary(f *testing.F)  { fuzzFormat(f, descriptor, ParseSummary) }

// fuzzFormat checks that whatever can be read and written reads back the same.
func fuzzFormat[T interface{ Marshal() ([]byte, error) }](f *testing.F, seed string, parse func([]byte) (T, error)) {
	f.Add([]byte(seed))
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := parse(data)
		if err != nil {
			return
		}
		if data, err = v.Marshal(); err != nil {
			return
		}
		if again, err := parse(data); !reflect.DeepEqual(again, v) {
			t.Errorf("%+v became %+v, %v", v, again, err)
		}
	})
}
