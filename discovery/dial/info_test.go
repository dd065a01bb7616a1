package dial_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const vendorInfo = `<service xmlns:h="urn:h" h:a="1"><name>A</name><state>installable=http://example.com/A</state>
<additionalData><h:url>u</h:url><list kind="x"><item>1</item></list></additionalData><h:more>2</h:more></service>`

func parse(t *testing.T, data []byte) *dial.Info {
	t.Helper()
	info, err := dial.ParseInfo(data)
	if err != nil {
		t.Fatalf("%v in %q", err, data)
	}
	return info
}

func roundTrip(t *testing.T, info *dial.Info) *dial.Info {
	t.Helper()
	data, err := info.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return parse(t, data)
}

func checkEqual[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func TestParseInfoCorpus(t *testing.T) {
	want := &dial.Info{Version: "1.7", Name: "YouTube", State: dial.Running, AllowStop: true, Link: "run"}
	checkEqual(t, want, parse(t, testenv.Corpus(t, "upnp/dial/youtube-running.xml")))
	want.Data = dial.Data{{Name: "screenId", Value: "screen123"}, {Name: "sessionId", Value: "token123"}}
	checkEqual(t, want, parse(t, testenv.Corpus(t, "upnp/dial/youtube-leading-whitespace.xml")))
}

func TestParseInfoTakesOddNamespacesCaseAndPadding(t *testing.T) {
	want := &dial.Info{Name: "ATSC", State: dial.Running, Data: dial.Data{{Name: "X_ATSC_WSURL", Value: "ws://192.0.2.1/cd"}, {Name: "Empty"}}}
	for _, start := range []string{`<service>`, `<?xml version="1.0" encoding="UTF8"?><service xmlns="urn:dialmultiscreenorg:schemas:dial">`} {
		got := parse(t, []byte(start+`<name> ATSC </name><options allowStop="never"/><state>RUNNING</state>
			<additionalData><X_ATSC_WSURL>ws://192.0.2.1/cd
			</X_ATSC_WSURL><Empty/></additionalData></service>`))
		checkEqual(t, want, got)
	}
}

func TestInfoKeepsWhatIsUnknown(t *testing.T) {
	info := roundTrip(t, parse(t, []byte(vendorInfo)))
	checkEqual(t, "installable=http://example.com/A", info.State)
	checkEqual(t, dial.Field{Name: "url", Value: "u", Space: "urn:h"}, info.Data[0])
	list := info.Data[1].Extensions
	checkEqual(t, []string{"x", "1", "1", "2", "u", ""}, []string{
		list.Attrs[0].Value, list.Elements[0].Text, info.Extensions.Attrs[0].Value, info.Extensions.Elements[0].Text,
		info.Data.Get("url"), info.Data.Get("absent"),
	})
}

func TestParseInfoRefusals(t *testing.T) {
	padded := func(n int) string { return "<service>" + strings.Repeat(" ", n-19) + "</service>" }
	parse(t, []byte(padded(1<<20)))
	for _, doc := range []string{"", "status=ok", "<html/>", "<service><name>", padded(1<<20 + 1)} {
		if _, err := dial.ParseInfo([]byte(doc)); err == nil || !strings.HasPrefix(err.Error(), "dial: ") {
			t.Errorf("%.20q: %v", doc, err)
		}
	}
}

func TestMarshalRefusesInvalidInfo(t *testing.T) {
	for cause, info := range map[string]dial.Info{
		"name is missing": {State: dial.Running},
		`"asleep"`:        {Name: "A", State: "asleep"},
		"a><b":            {Name: "A", State: dial.Running, Data: dial.Data{{Name: "a><b"}}},
	} {
		if _, err := info.Marshal(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}

func TestInfoRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	pick := func(s ...string) string { return s[rng.IntN(len(s))] }
	word := func() string { return pick("a", "<b>", "&amp;", `"'`, "é日", "]]>") }
	text := func() string { return word() + pick("", " ", "\r\n", "\t") + word() }
	for range 300 {
		info := &dial.Info{
			Version: pick("1.7", "2.2"), Name: text(), AllowStop: rng.IntN(2) == 0, Link: pick("", text()),
			State: dial.State(pick("running", "stopped", "hidden", "installable="+text())),
		}
		for range rng.IntN(4) {
			info.Data = append(info.Data, dial.Field{Name: pick("a", "X_b", "name"), Value: pick("", text()), Space: pick("", "urn:x")})
		}
		checkEqual(t, info, roundTrip(t, info))
	}
}

func FuzzParseInfo(f *testing.F) {
	f.Add([]byte(vendorInfo))
	f.Fuzz(func(t *testing.T, data []byte) {
		info, err := dial.ParseInfo(data)
		if err != nil {
			return
		}
		if data, err = info.Marshal(); err != nil {
			return
		}
		written := parse(t, data)
		checkEqual(t, written, roundTrip(t, written))
	})
}

func TestMarshalDeclaresNamespacesOnTheRoot(t *testing.T) {
	data, err := dial.Info{Name: "A", State: dial.Running, Data: dial.Data{
		{Name: "a", Space: "urn:hbbtv:HbbTVCompanionScreen:2014"}, {Name: "b"}, {Name: "c", Space: "urn:hbbtv:other"},
		{Name: "d", Space: "urn:xml:1"}, {Name: "e", Space: "urn:hbbtv:HbbTVCompanionScreen:2014"},
	}}.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	checkEqual(t, `<?xml version="1.0" encoding="UTF-8"?>`+"\n"+`<service xmlns="urn:dial-multiscreen-org:schemas:dial" `+
		`xmlns:hbbtv="urn:hbbtv:HbbTVCompanionScreen:2014" xmlns:x2="urn:hbbtv:other" xmlns:x3="urn:xml:1" dialVer="1.7">`+
		`<name>A</name><options allowStop="false"/><state>running</state>`+
		`<additionalData><hbbtv:a/><b/><x2:c/><x3:d/><hbbtv:e/></additionalData></service>`, string(data))
}
