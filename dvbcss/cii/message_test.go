package cii

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const wholeJSON = `{"contentId":"dvb://1.2.3;4~20260101T0000Z--PT01H00M","contentIdStatus":"partial","mrsUrl":"https://mrs.example/",` +
	`"presentationStatus":"okay muted","private":[{"type":"urn:x:a"}],"protocolVersion":"1.1","teUrl":"ws://tv.example/te",` +
	`"timelines":[{"timelineSelector":"urn:x:t","timelineProperties":{"unitsPerTick":1001,"unitsPerSecond":60000,"accuracy":0.02}}],` +
	`"tsUrl":"ws://tv.example/ts","volume":7,"wcUrl":"udp://tv.example:6677"}`

func wholeState() State {
	return State{
		ProtocolVersion: "1.1", MRSURL: "https://mrs.example/", PresentationStatus: "okay muted",
		ContentID: "dvb://1.2.3;4~20260101T0000Z--PT01H00M", ContentIDStatus: Partial,
		WCURL: "udp://tv.example:6677", TSURL: "ws://tv.example/ts", TEURL: "ws://tv.example/te",
		Timelines: []Timeline{{Selector: "urn:x:t", UnitsPerTick: 1001, UnitsPerSecond: 60000, Accuracy: 20 * time.Millisecond}},
		Private:   []json.RawMessage{[]byte(`{"type":"urn:x:a"}`)},
		Unknown:   map[string]json.RawMessage{"volume": []byte("7")},
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), "cii: ") || !strings.Contains(err.Error(), text) {
		t.Errorf("error = %v, want one about %q", err, text)
	}
}

func TestAbsentAndNullDiffer(t *testing.T) {
	for wire, change := range map[string]func(*State){
		"\ufeff{}":                           func(*State) {},
		wholeJSON:                            func(*State) {},
		`{"tsUrl": null, "private": null}`:   func(s *State) { s.TSURL, s.Private = "", nil },
		`{"volume": null }`:                  func(s *State) { s.Unknown = nil },
		`{"TSURL": 1}`:                       func(s *State) { s.Unknown["TSURL"] = []byte("1") },
		`{"contentIdStatus": "provisional"}`: func(s *State) { s.ContentIDStatus = "provisional" },
		`{"timelines": []}`:                  func(s *State) { s.Timelines = []Timeline{} },
		`{"timelines": [{"timelineSelector":"a:b","unitsPerTick":1,"unitsPerSecond":50,"accuracy":null}]}`: func(s *State) {
			s.Timelines = []Timeline{{Selector: "a:b", UnitsPerTick: 1, UnitsPerSecond: 50}}
		},
	} {
		m, err := Parse([]byte(wire))
		must(t, err)
		before, want := wholeState(), wholeState()
		got, err := before.Apply(m)
		must(t, err)
		change(&want)
		equal(t, got, want)
		equal(t, before, wholeState())
	}
}

func TestParseRefusesMalformed(t *testing.T) {
	for wire, want := range map[string]string{
		`{`: "not a JSON object", `[]`: "not a JSON object", `null`: "not a JSON object",
		`{"contentId":7}`:                      "contentId",
		`{"timelines":[7]}`:                    "timelines",
		`{"timelines":[null]}`:                 "tick rate",
		`{"timelines":[{"unitsPerSecond":1}]}`: "tick rate",
		`{"timelines":[{"unitsPerSecond":1,"unitsPerTick":1,"accuracy":1e99}]}`: "accuracy",
		strings.Repeat(" ", maxMessage) + "{}":                                  "exceeds",
	} {
		_, err := Parse([]byte(wire))
		wantError(t, err, want)
	}
}

func TestMarshalIsStrict(t *testing.T) {
	const rate = `"unitsPerTick":1,"unitsPerSecond":1`
	for _, c := range [][2]string{
		{"protocolVersion", `"2"`}, {"mrsUrl", `"ftp://a"`}, {"contentId", `"news"`}, {"contentId", `7`},
		{"contentIdStatus", `"done"`}, {"presentationStatus", `" okay"`}, {"wcUrl", `"udp://a"`},
		{"tsUrl", `"/ts"`}, {"teUrl", `"http://a"`}, {"private", `[{}]`},
		{"timelines", `[{` + rate + `}]`},
		{"timelines", `[{"timelineSelector":"a:b","accuracy":-1,` + rate + `}]`},
		{"timelines", `[{"timelineSelector":"a:b","private":[1],` + rate + `}]`},
		{"UTF-8", "\"\xff\""}, {"invalid", `{]`}, {"exceeds", `"` + strings.Repeat("<", maxMessage/2) + `"`},
	} {
		_, err := Message{c[0]: []byte(c[1])}.Marshal()
		wantError(t, err, c[0])
	}
	data, err := Message(nil).Marshal()
	must(t, err)
	equal(t, string(data), "{}")
}

func TestUnknownPropertiesAreBounded(t *testing.T) {
	for value, room := range map[string]int{"1": maxUnknown, strings.Repeat("1", maxMessage/2): 1} {
		var s State
		var err error
		for i := range room + 1 {
			s, err = s.Apply(Message{fmt.Sprint(i): []byte(value)})
		}
		wantError(t, err, "unknown properties exceed")
		equal(t, len(s.Unknown), room)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(wholeJSON))
	f.Add([]byte(`{"contentId":null,"x":[1, 2]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Parse(data)
		if err != nil {
			return
		}
		first, err := m.Marshal()
		if err != nil {
			return
		}
		m, err = Parse(first)
		must(t, err)
		second, err := m.Marshal()
		must(t, err)
		equal(t, second, first)
	})
}
