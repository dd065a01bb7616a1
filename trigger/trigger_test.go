package trigger_test

import (
	"cmp"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

const ms = time.Millisecond

type T = trigger.Trigger

var readable = []struct {
	text, written string // written is empty if it is the same
	want          T      // but for its Locator
}{
	// A/105 Table 6.1.
	{"xbc.tv/e12", "", T{}},
	{"xbc.tv/e12?s=10", "", T{Spread: 10 * time.Second, HasSpread: true}},
	{"xbc.tv/e12?v=2", "", T{Version: 2, HasVersion: true}},
	{"xbc.tv/e12?m=5a33", "", T{MediaTime: 23091 * ms, HasMediaTime: true}},
	{"xbc.tv/e12?e=7.5", "", T{Event: trigger.Event{AppID: 7, EventID: 5}, HasEvent: true}},
	{"xbc.tv/e12?e=8.3&t=77ee", "", T{Event: trigger.Event{AppID: 8, EventID: 3}, HasEvent: true, EventTime: 30702 * ms, HasEventTime: true}},
	{"xbc.tv/e12?m=5a33&s=12", "", T{MediaTime: 23091 * ms, HasMediaTime: true, Spread: 12 * time.Second, HasSpread: true}},
	{"xbc.tv/e12?m=44b1&c=xbc55", "", T{MediaTime: 17585 * ms, HasMediaTime: true, ContentID: "xbc55"}},
	// A/105 6.2.5.
	{"a.xbc.tv/77?a=6EE43f", "", T{Other: "a=6EE43f"}},
	{"a.xbc.tv/133-Ar4?w=3&s=10", "a.xbc.tv/133-Ar4?s=10&w=3", T{Spread: 10 * time.Second, HasSpread: true, Other: "w=3"}},
	{"x.tv/E7?B=OK&C=OK&S=10", "x.tv/E7?s=10&B=OK&C=OK", T{Spread: 10 * time.Second, HasSpread: true, Other: "B=OK&C=OK"}},

	{"x.tv/a?S=10&s=0", "x.tv/a?s=0&S=10", T{HasSpread: true, Other: "S=10"}},
	{"x.tv/a?S=ten&M=1", "", T{Other: "S=ten&M=1"}},
	{"x.tv/a?a=1&v=0&a=2", "x.tv/a?v=0&a=1&a=2", T{HasVersion: true, Other: "a=1&a=2"}},
	{"x.tv/a/b?m=FFFFFFFF", "x.tv/a/b?m=ffffffff", T{MediaTime: trigger.MaxMediaTime, HasMediaTime: true}},
	{"x.tv/a?t=00&e=65535.0.0", "x.tv/a?e=65535.0.0&t=0", T{Event: trigger.Event{AppID: 65535, HasData: true}, HasEvent: true, HasEventTime: true}},
	{"127.0.0.1:8080/a", "", T{}},
	{"x.tv/" + strings.Repeat("a", 47), "", T{}},
}

func TestParseAndFormat(t *testing.T) {
	for _, c := range readable {
		c.want.Locator, _, _ = strings.Cut(c.text, "?")
		var got T
		if err := got.UnmarshalText([]byte(c.text)); err != nil || got != c.want {
			t.Errorf("%s: got %#v, %v", c.text, got, err)
		}
		if text, err := c.want.MarshalText(); err != nil || string(text) != cmp.Or(c.written, c.text) {
			t.Errorf("%s: wrote %s, %v", c.text, text, err)
		}
	}
}

func TestErrorsNameOffsetAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "0: a host label is empty",
		"x.tv":                            "4: no path",
		"x.tv/":                           "5: a path segment is empty",
		"x..tv/a":                         "2: a host label is empty",
		"x.-tv/a":                         "2: a host label begins",
		"u@x.tv/a":                        `1: "@" is not allowed`,
		"http://x.tv/a":                   "0: a trigger has no scheme",
		"x.tv:65536/a":                    "5: the port is more than",
		"x.tv/a/../b":                     "7: a path segment is only dots",
		"x.tv/a\r\n":                      `6: "\r" is not allowed`,
		"x.tv/a?":                         "7: a term is one letter",
		"x.tv/a?m=1&":                     "11: a term is one letter",
		"x.tv/a?mt=1":                     "7: a term is one letter",
		"x.tv/a?m=":                       "9: the Media Time is empty",
		"x.tv/a?m=12g":                    `11: "g" in the Media Time`,
		"x.tv/a?m=100000000":              "9: the Media Time has more than 8",
		"x.tv/a?m=1&m=1":                  "11: the m term is repeated",
		"x.tv/a?v=1&t=5":                  "11: a t term needs an e term",
		"x.tv/a?v=256":                    "9: the version is more than 255",
		"x.tv/a?s=1000":                   "9: the spread has more than 3",
		"x.tv/a?s=+1":                     `9: "+" in the spread`,
		"x.tv/a?e=7":                      "10: an e term needs",
		"x.tv/a?e=7.65536":                "11: the event ID is more than 65535",
		"x.tv/a?e=1.2.3.4":                "14: an e term has at most three",
		"x.tv/a?B=<":                      `9: "<" is not allowed`,
		"x.tv/" + strings.Repeat("a", 48): "52: it is 53 bytes long",
	} {
		_, err := trigger.Parse(text)
		if _, ok := errors.AsType[*trigger.SyntaxError](err); !ok || !strings.HasPrefix(err.Error(), "trigger: offset "+want) {
			t.Errorf("%q: got %v, want offset %s", text, err, want)
		}
	}
}

func TestMarshalRefusesWhatWouldNotReadBack(t *testing.T) {
	for _, bad := range []T{
		{},
		{Locator: "x.tv/a?e=1.1"},
		{Locator: "x.tv/a", MediaTime: time.Second},
		{Locator: "x.tv/a", MediaTime: -time.Second, HasMediaTime: true},
		{Locator: "x.tv/a", MediaTime: trigger.MaxMediaTime + ms, HasMediaTime: true},
		{Locator: "x.tv/a", Spread: trigger.MaxSpread + time.Second, HasSpread: true},
		{Locator: "x.tv/a", ContentID: "a&v=1"},
		{Locator: "x.tv/a", Other: "S=1"},
	} {
		if text, err := bad.MarshalText(); err == nil || bad.Validate() == nil {
			t.Errorf("%#v was written as %q", bad, text)
		}
	}
}

func TestValidateReportsWhatABroadcastMayNotCarry(t *testing.T) {
	for text, valid := range map[string]bool{
		"x.tv/a?m=1&c=z": true, "x.tv:80/a": false, "192.0.2.1/a": false, "x.tv/a?c=z": false, "x.tv/a?m=1&e=1.1": false,
	} {
		tr, err := trigger.Parse(text)
		if err != nil || (tr.Validate() == nil) != valid {
			t.Errorf("%s: %v, %v", text, err, tr.Validate())
		}
	}
}

func TestParseDoesNotAllocate(t *testing.T) {
	for _, c := range readable[:11] {
		if n := testing.AllocsPerRun(10, func() { _, _ = trigger.Parse(c.text) }); n != 0 {
			t.Errorf("%s: %v allocations", c.text, n)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range readable {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := trigger.Parse(text)
		if err != nil {
			return
		}
		if again, err := trigger.Parse(parsed.String()); err != nil || again != parsed {
			t.Fatalf("%q was written as %q, which gives %#v, %v", text, parsed, again, err)
		}
		_ = parsed.Validate()
	})
}
