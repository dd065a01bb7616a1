package screen_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

const miscNS = `xmlns="http://www.atsc.org/XMLSchemas/iss/iss-misc-1"`

var wireMessages = map[string]screen.Message{
	`<Trigger ` + miscNS + ` interactionModel="1" triggerString="tv.example/a?m=1f&amp;c=x"/>`: screen.Trigger{
		Model:   a105.DirectExecution,
		Trigger: trigger.Trigger{Locator: "tv.example/a", MediaTime: 31 * time.Millisecond, HasMediaTime: true, ContentID: "x"},
	},
	`<Trigger ` + miscNS + ` channelChange="true" triggerString="**7.12"/>`: screen.ChannelChange{Channel: a105.Channel{Major: 7, Minor: 12}},
	`<Trigger ` + miscNS + ` channelChange="true" triggerString="**0.0"/>`:  screen.ChannelChange{},
	`<AugmentedTrigger ` + miscNS + ` interactionModel="0" appURL="http://tv.example/a" cookieSpace="9">` +
		`<Event action="exec" destination="2" diffusion="5" data="aGk="/></AugmentedTrigger>`: screen.AugmentedTrigger{
		AppURL: "http://tv.example/a", CookieSpace: 9, Action: tpt.Exec, Destination: tpt.Secondary, Diffusion: 5 * time.Second, Data: []byte("hi"),
	},
	`<AugmentedTrigger ` + miscNS + ` interactionModel="0" appURL="a"><Event action="kill"/></AugmentedTrigger>`: screen.AugmentedTrigger{
		AppURL: "a", Action: tpt.Kill,
	},
	`<AugmentedTrigger ` + miscNS + ` interactionModel="0" appURL="a"><Event action="prep" data=""/></AugmentedTrigger>`: screen.AugmentedTrigger{
		AppURL: "a", Action: tpt.Prep, Data: []byte{},
	},
}

func TestMessagesOnTheWire(t *testing.T) {
	for wire, m := range wireMessages {
		if got, err := m.Marshal(); err != nil || string(got) != wire {
			t.Errorf("Marshal = %s, %v\nwant %s", got, err, wire)
		}
		if got, err := screen.Parse([]byte(wire)); err != nil || !cmp.Equal(got, m) {
			t.Errorf("Parse(%s) = %+v, %v", wire, got, err)
		}
	}
}

func TestParseTakesLooseChannelChanges(t *testing.T) {
	want := screen.ChannelChange{Channel: a105.Channel{Major: 7, Minor: 1}}
	for _, wire := range []string{" **7.1\n", `<Trigger triggerString="**7.1"/>`, `<x:Trigger channelChange="1" triggerString="7. 1"/>`} {
		if got, err := screen.Parse([]byte(wire)); err != nil || !cmp.Equal(got, want) {
			t.Errorf("Parse(%q) = %+v, %v", wire, got, err)
		}
	}
}

func TestMessageKeepsCapabilitiesAndTheUnknown(t *testing.T) {
	m, err := screen.Parse([]byte(`<AugmentedTrigger appURL="a" colour="red"><Capabilities><Code>21</Code></Capabilities>` +
		`<Event action="exec" mood="calm"/><Note>hello</Note></AugmentedTrigger>`))
	if err != nil {
		t.Fatal(err)
	}
	wire, err := m.Marshal()
	for _, want := range []string{`colour="red"`, `>21</Code></Capabilities><Event `, `mood="calm"`, `>hello</Note>`} {
		if err != nil || !strings.Contains(string(wire), want) {
			t.Errorf("%s, %v: lacks %s", wire, err, want)
		}
	}
}

func TestCapabilitiesPassVerbatim(t *testing.T) {
	const text = "<Capabilities  v='1'>\n <!-- HD --><Code>&#50;1</Code><Or></Or></Capabilities>"
	wire, err := screen.AugmentedTrigger{AppURL: "a", Action: tpt.Exec, Capabilities: text}.Marshal()
	if err != nil || !strings.Contains(string(wire), text) {
		t.Fatalf("wrote %s, %v", wire, err)
	}
	m, err := screen.Parse(wire)
	if got, _ := m.(screen.AugmentedTrigger); err != nil || got.Capabilities != text {
		t.Errorf("read %q, %v", got.Capabilities, err)
	}
}

func TestParseNamesTheFault(t *testing.T) {
	for wire, want := range map[string]string{
		`<TPT/>`:                             "neither",
		`<Trigger/>`:                         "no triggerString",
		`<Trigger triggerString="a/b?t=1"/>`: "Trigger@triggerString",
		`**7.70000`:                          "not a channel number",
		`<AugmentedTrigger/>`:                "no Event",
		`<AugmentedTrigger><Event data="!"/></AugmentedTrigger>`: "Event@data",
		`<Trigger/>` + strings.Repeat(" ", 512<<10):              "too large",
	} {
		if m, err := screen.Parse([]byte(wire)); m != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%.60q) = %v, %v; want %q", wire, m, err, want)
		}
	}
}

func TestMarshalRefusesBadMessages(t *testing.T) {
	for want, m := range map[string]screen.Message{
		"triggerString":  screen.Trigger{},
		"appURL":         screen.AugmentedTrigger{Action: tpt.Exec},
		"action":         screen.AugmentedTrigger{AppURL: "a"},
		"diffusion":      screen.AugmentedTrigger{Diffusion: 256 * time.Second},
		"Capabilities":   screen.AugmentedTrigger{Capabilities: "<"},
		`element is "b"`: screen.AugmentedTrigger{Capabilities: "<b/>"},
		"too large":      screen.AugmentedTrigger{AppURL: "a", Action: tpt.Exec, Data: make([]byte, 384<<10)},
	} {
		if _, err := m.Marshal(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for wire := range wireMessages {
		f.Add([]byte(wire))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := screen.Parse(data)
		if err != nil {
			return
		}
		wire, err := m.Marshal()
		if err != nil {
			return
		}
		again, err := screen.Parse(wire)
		if err != nil || !cmp.Equal(m, again, cmpopts.IgnoreTypes(tpt.Extensions{})) {
			t.Errorf("%+v became %+v, %v", m, again, err)
		}
	})
}
