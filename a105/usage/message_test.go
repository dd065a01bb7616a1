package usage

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	head = `<?xml version="1.0" encoding="UTF-8"?>` + "\n" +
		`<CDM xmlns="http://www.atsc.org/XMLSchemas/iss/iss-cdm-1" protocolVersion="00">`
	sample = head + `<AVChannel channelNum="0C02" serviceType="2">` +
		`<ViewInterval startTime="2026-03-01T20:00:00Z" endTime="2026-03-01T20:30:00Z" usageType="3" timeShift="1"` +
		` viewStartTime="2026-03-02T08:00:00Z" viewEndTime="2026-03-02T08:30:00Z" room="den">` +
		`<DOInterval doId="q&amp;a" startTime="2026-03-01T20:01:00Z" endTime="2026-03-01T20:01:05Z"/>` +
		`</ViewInterval></AVChannel><NRTService serviceID="01AB">` +
		`<NRTInterval startTime="2026-03-01T21:00:00Z" endTime="2026-03-01T21:00:10Z">` +
		`<NRTItem contentItemId="Météo" startTime="2026-03-01T21:00:01Z" endTime="2026-03-01T21:00:02Z"/>` +
		`</NRTInterval></NRTService></CDM>`
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestMessageOnTheWire(t *testing.T) {
	m, err := Parse([]byte(sample))
	must(t, err)
	c := m.Channels[0]
	if v := c.Views[0]; c.Number.String() != "12.2" || v.Display != PictureIn || !v.TimeShift ||
		v.Apps[0].ID != "q&a" || v.Viewed.Start.Hour() != 8 || m.NRTServices[0].ID != 0x1AB {
		t.Errorf("got %+v", m)
	}
	if data, err := m.Marshal(); string(data) != sample {
		t.Errorf("got %s, %v", data, err)
	}
	m.Channels[0].Number.Minor = 256
	if data, err := m.Marshal(); !strings.Contains(string(data), `channelNum="FFFF"`) {
		t.Errorf("got %s, %v", data, err)
	}
}

func TestBadMessages(t *testing.T) {
	for _, c := range [][3]string{
		{"CDM", "TPT", "root is not CDM"},
		{"</CDM>", "", "usage: "},
		{`Version="00"`, `Version="10"`, "major version 1"},
		{"0C02", "12.2", "channelNum"},
		{"21:00:10", "21:00:09", "NRTInterval 1: lasts less than 10s"},
		{"20:01:05", "20:01:04", "DOInterval 1: lasts less than 5s"},
		{"20:01:05", "20:31:00", "outside its parent"},
		{`usageType="3"`, `usageType="5"`, "reserved"},
		{"Météo", "", "no identifier"},
		{"ViewInterval", "Other", "no ViewInterval"},
		{"endTime", "stop", "lacks its start or its end"},
	} {
		m, err := Parse([]byte(strings.ReplaceAll(sample, c[0], c[1])))
		if err == nil {
			_, err = m.Marshal()
		}
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q gave %v", c, err)
		}
	}
}

func TestCollector(t *testing.T) {
	for _, c := range []struct {
		method, body string
		err          error
		status, kept int
	}{
		{"PUT", sample, nil, 204, 1},
		{"PUT", sample, errors.New("disk full"), 503, 1},
		{"POST", sample, nil, 405, 0},
		{"PUT", "<CDM>", nil, 400, 0},
		{"PUT", strings.Repeat(" ", MaxSize+1), nil, 413, 0},
	} {
		kept, w := 0, httptest.NewRecorder()
		NewCollector(func(_ *http.Request, m *Message) error {
			kept += len(m.Channels)
			return c.err
		}).ServeHTTP(w, httptest.NewRequest(c.method, "/", strings.NewReader(c.body)))
		if w.Code != c.status || kept != c.kept {
			t.Errorf("got %d and %d kept, want %d and %d", w.Code, kept, c.status, c.kept)
		}
	}
}

func TestCollectorIsBounded(t *testing.T) {
	var h http.Handler
	held := 0
	put := func() int {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest(http.MethodPut, "/", strings.NewReader("<CDM/>")))
		return w.Code
	}
	h = NewCollector(func(*http.Request, *Message) error {
		if held++; held <= maxUploads {
			put() // while this one is still held
		}
		return nil
	})
	if code := put(); code != 204 || held != maxUploads {
		t.Errorf("status %d, with %d held at once", code, held)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Parse(data)
		if err != nil || m.Validate() != nil {
			return
		}
		data, err = m.Marshal()
		must(t, err)
		_, err = Parse(data)
		must(t, err)
	})
}
