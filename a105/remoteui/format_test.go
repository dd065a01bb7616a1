package remoteui

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/discovery/upnp"
)

const (
	prolog  = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"
	quizXML = prolog + `<uilist xmlns="urn:schemas-upnp-org:remoteui:uilist-1-0"><ui><uiID>quiz</uiID><name>Q &amp; A</name>` +
		`<description>Play along</description><iconList><icon><mimetype>image/png</mimetype><width>48</width><height>32</height>` +
		`<depth>24</depth><url>/q.png</url></icon></iconList><fork>true</fork><lifetime>-1</lifetime>` +
		`<protocol shortName="DLNA-HTML5-1.0"><uri>http://tv.example/quiz?a=1,2</uri><protocolInfo>touch</protocolInfo></protocol>` +
		`<protocol shortName="VNC"><uri>vnc://tv.example</uri></protocol></ui></uilist>`
	profileXML = prolog + `<deviceprofile xmlns="urn:schemas-upnp-org:remoteui:devprofile-1-0"><maxHoldUI>1</maxHoldUI>` +
		`<protocol shortName="DLNA-HTML5-1.0"><protocolInfo>touch</protocolInfo></protocol></deviceprofile>`
)

var (
	quiz = UI{
		ID: "quiz", Name: "Q & A", Description: "Play along", Fork: true, Lifetime: Forever,
		Icons: []upnp.Icon{{MIMEType: "image/png", Width: 48, Height: 32, Depth: 24, URL: "/q.png"}},
		Protocols: []Protocol{
			{ShortName: HTML5, URIs: []string{"http://tv.example/quiz?a=1,2"}, Info: "touch"},
			{ShortName: "VNC", URIs: []string{"vnc://tv.example"}},
		},
	}
	browser = Profile{MaxHoldUI: 1, Protocols: []Protocol{{ShortName: HTML5, Info: "touch"}}}
)

func page(id string) UI {
	return UI{ID: id, Name: id, Protocols: []Protocol{{ShortName: HTML5, URIs: []string{"http://tv.example/" + id}}}}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestDocumentsOnTheWire(t *testing.T) {
	equal(t, string(must(Listing{UIs: []UI{quiz}}.Marshal())), quizXML)
	equal(t, must(ParseListing([]byte(quizXML))).UIs, []UI{quiz})
	equal(t, string(must(browser.Marshal())), profileXML)
	equal(t, must(ParseProfile([]byte(profileXML))), browser)
}

func TestParseIsTolerant(t *testing.T) {
	l := must(ParseListing([]byte(`<UIList><ui><lifetime>soon</lifetime><name> a </name><uiID>a</uiID><rating>3</rating>
		<protocol shortName="x"><uri>x:a&b</uri></protocol></ui></UIList>`)))
	if got := string(must(l.Marshal())); !strings.Contains(got, "<name>a</name><protocol") || !strings.Contains(got, ">3</") {
		t.Errorf("wrote %s", got)
	}
	equal(t, must(ParseListing([]byte(" \n"))), Listing{})
	equal(t, must(ParseProfile(nil)), Profile{})
	for _, bad := range []string{"<uilist>", "text", profileXML, "<uilist>" + strings.Repeat(" ", maxDocument) + "</uilist>"} {
		if _, err := ParseListing([]byte(bad)); err == nil || !strings.HasPrefix(err.Error(), "remoteui: ") {
			t.Errorf("%.20q: %v", bad, err)
		}
	}
}

func TestMarshalIsStrict(t *testing.T) {
	bad := UI{Lifetime: time.Millisecond, Icons: []upnp.Icon{{}}, Protocols: []Protocol{{}, {URIs: []string{"/a"}}}}
	_, err := Listing{UIs: []UI{bad, {}}}.Marshal()
	for _, want := range []string{"no uiID", "twice", "no name", "lifetime", "no protocol", "no shortName", "no uri", "absolute", "icon"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("no %q in %v", want, err)
		}
	}
	for _, p := range []Profile{{MaxHoldUI: -1}, {Protocols: []Protocol{{}}}, {Protocols: quiz.Protocols}} {
		if _, err := p.Marshal(); err == nil {
			t.Errorf("wrote %+v", p)
		}
	}
}

func TestProfileMatch(t *testing.T) {
	got := Profile{Protocols: []Protocol{{ShortName: "vnc"}}}.Match(page("a"), quiz)
	equal(t, len(got), 1)
	equal(t, got[0].URIs(), []string{"vnc://tv.example"})
	equal(t, Profile{}.Match(quiz), []UI{quiz})
}

func TestFilter(t *testing.T) {
	for text, want := range map[string]string{
		``: "quiz a,b", `*`: "quiz a,b", `icon@url="*"`: "quiz a,b",
		`name="a,b"`: "a,b", `name="a"`: "", `name="q*&*a"`: "quiz", `name="q & a*a"`: "",
		`uiID="QUIZ" , description = "*along", fork="true",lifetime="-1"`:   "quiz",
		`protocol@shortName="vnc",protocolInfo="touch",uri="http:*"`:        "quiz",
		`mimetype="image/*",width="48",height="32",depth="24",url="/q.png"`: "quiz",
		`name="Q*",fork="false"`: "",
	} {
		kept := slices.DeleteFunc([]UI{quiz, page("a,b")}, must(parseFilter(text)).rejects)
		if got := strings.Join(collect(kept, func(u UI) string { return u.ID }), " "); got != want {
			t.Errorf("%s keeps %q, want %q", text, got, want)
		}
	}
	for _, bad := range []string{`name`, `name=a`, `name="a`, `name="a"b`, `size="1"`, strings.Repeat(`name="a",`, maxFilter)} {
		if _, err := parseFilter(bad); err == nil {
			t.Errorf("read %.20q", bad)
		}
	}
}

func TestConnectionLists(t *testing.T) {
	equal(t, joinConnections("7", []string{`x:a,b\`, "x:c"}), `7,x:a\,b\\,x:c`)
	for list, want := range map[string][]string{
		`7,x:a\,b\\, x:c,`: {"7", `x:a,b\`, "x:c"}, `x:a\b`: {"0", `x:a\b`}, ``: {"0"},
	} {
		id, uris := splitConnections(list)
		equal(t, append([]string{id}, uris...), want)
	}
}

func FuzzDocuments(f *testing.F) {
	f.Add([]byte(quizXML))
	f.Add([]byte(profileXML))
	f.Fuzz(func(t *testing.T, data []byte) {
		if l, err := ParseListing(data); err == nil && l.Validate() == nil {
			equal(t, len(must(ParseListing(must(l.Marshal()))).UIs), len(l.UIs))
		}
		if p, err := ParseProfile(data); err == nil && p.Validate() == nil {
			equal(t, must(ParseProfile(must(p.Marshal()))).MaxHoldUI, p.MaxHoldUI)
		}
	})
}

func FuzzArguments(f *testing.F) {
	f.Add(`name="q*a",icon@url="\,"`)
	f.Fuzz(func(t *testing.T, s string) {
		if terms, err := parseFilter(s); err == nil {
			terms.rejects(quiz)
		}
		equal(t, splitList(joinList(splitList(s))), splitList(s))
	})
}
