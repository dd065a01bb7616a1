//go:build interop

package interop

import (
	"encoding/json"
	"flag"
	"fmt"
	"html"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

var screenshot = flag.String("screenshot", "", "`file` in which TestCompanionPage saves a picture of the page")

const (
	pageService = "tag:example.com,2026:nature"
	pageMedia   = "testdata/page"
)

// A browser is Chromium showing the companion page. Each step waits until it
// holds, and fails if the page threw, opened a dialog or asked another host.
type browser struct{ *process }

func openPage(t *testing.T, address string) browser {
	t.Helper()
	b := browser{startNode(t, "browser.js", address)}
	b.expect("ready")
	b.shows("#status", "Connected")
	return b
}

func (b browser) step(words ...string) {
	b.t.Helper()
	if err := json.NewEncoder(b.stdin).Encode(words); err != nil {
		b.t.Fatal(err)
	}
	if answer := b.expect(""); answer != "ok" {
		b.t.Fatalf("%q: %s", words, answer)
	}
}

// shows waits until the elements that match selector have just these texts.
func (b browser) shows(selector string, texts ...string) {
	b.t.Helper()
	b.step(append([]string{"texts", selector}, texts...)...)
}

func pageFile(t *testing.T, text string) string {
	t.Helper()
	name := filepath.Join(t.TempDir(), "document.xml")
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

// showGuide tunes to a service whose programmes last an hour each. The first
// ends at turn.
func showGuide(tv tv, name string, turn time.Time, titles ...string) {
	tv.t.Helper()
	const ntpOffset = 2208988800
	load := func(format string, args ...any) { tv.command("guide", pageFile(tv.t, fmt.Sprintf(format, args...))) }
	load(`<Service xmlns="urn:oma:xml:bcast:sg:fragments:1.1" id="s" version="1" globalServiceID="%s"><Name text="%s"/>
		<PrivateExt><MajorChannelNum>7</MajorChannelNum><MinorChannelNum>1</MinorChannelNum></PrivateExt></Service>`,
		pageService, html.EscapeString(name))
	var references strings.Builder
	for i, title := range titles {
		load(`<Content id="c%d" version="1"><ServiceReference idRef="s"/><Name xml:lang="en" text="%s"/></Content>`,
			i, html.EscapeString(title))
		end := uint32(turn.Unix() + ntpOffset + int64(i)*3600)
		fmt.Fprintf(&references, `<ContentReference idRef="c%d"><PresentationWindow startTime="%d" endTime="%d"/></ContentReference>`,
			i, end-3600, end)
	}
	load(`<Schedule id="day" version="1"><ServiceReference idRef="s"/>%s</Schedule>`, &references)
	tv.command("service", pageService)
}

func TestCompanionPage(t *testing.T) {
	tv := startTV(t, "-media", pageMedia)
	page := openPage(t, tv.printed["companion page"]+"?scheme=urn:example:score")
	page.shows("#service", "No service")

	showGuide(tv, "Nature", time.Now().Add(35*time.Minute), "Rivers of the North", "The Evening News")
	page.shows("#service, #now h2, #next h3", "7.1 Nature", "Rivers of the North", "The Evening News")

	tv.command("pause")
	tv.command("seek", 3725)
	page.shows("#state, #position", "Paused", "1:02:05")
	tv.command("rate", 2)
	tv.command("play")
	page.shows("#state", "Playing at 2×")
	page.step("match", "#position", `^1:02:(0[7-9]|[1-5]\d)$`)
	tv.command("rate", 1)
	tv.command("seek", 1500)

	tv.command("event", "urn:example:quiz", "1", `{"question":"Which river is the longest?","answers":["Yukon","Lena","Ob"]}`)
	page.shows("#events h3, #events button", "Which river is the longest?", "Yukon", "Lena", "Ob")
	page.step("tap", "#events button:text('Lena')")
	page.shows("#events [aria-pressed=true]", "Lena")

	tv.command("alert", pageFile(t, strings.ReplaceAll(string(must(os.ReadFile(pageMedia+"/alert.xml"))),
		"2099-01-01T00:00:00Z", time.Now().Add(3*time.Hour).Truncate(time.Hour).Format(time.RFC3339))))
	page.shows(".urgent h2, .urgent .message", "Flash Flood Warning", "The river is rising fast. Move to higher ground now.")
	page.step("holds", `document.querySelector('.alert img').naturalWidth > 0`)
	page.step("holds", `document.documentElement.scrollWidth <= 390`)
	if *screenshot != "" {
		page.step("screenshot", *screenshot)
	}
	page.step("tap", "#languages button:text('español')")
	page.shows(".alert h2:lang(es)", "Aviso de inundación")
	tv.command("clear")
	page.step("match", ".alert .label", "no longer broadcast$")

	tv.command("event", "urn:example:unasked", "1", "not for this page")
	tv.command("event", "urn:example:score", "1", "2 to 1")
	tv.command("event", "tag:secondscreen,2026:activation", "1", "null")
	page.shows("#events .data", "null", "2 to 1")
	for i := range 51 {
		tv.command("event", "urn:example:score", "1", i)
	}
	page.shows("#events > :is(:first-child, :last-child) .data", "50", "1")
}

func TestCompanionPageFollowsTheGuide(t *testing.T) {
	tv := startTV(t)
	page := openPage(t, tv.printed["companion page"])
	showGuide(tv, "Nature", time.Now().Add(3*time.Second), "First", "Second", "Third")
	page.shows("#now h2, #next h3", "Second", "Third")

	// A service with no Schedule, whose Content arrives after it is tuned to.
	tv.command("guide", pageFile(t, `<Service id="b" version="1" globalServiceID="urn:b"><Name lang="eng">Films</Name></Service>`))
	tv.command("service", "urn:b")
	page.shows("#service, #now h2, #next h3", "Films")
	tv.command("guide", pageFile(t, `<Content id="film" version="1"><ServiceReference idRef="b"/>
		<Name lang="spa">Mañana</Name><Name lang="eng">Tomorrow</Name>
		<StartTime>`+time.Now().Format(time.RFC3339)+`</StartTime><Length>PT1H30M</Length></Content>`))
	page.shows("#now h2", "Tomorrow")
}

func TestCompanionPageJudgesAlerts(t *testing.T) {
	tv := startTV(t)
	tv.command("clock", "2000-01-01T00:00:00Z") // The phone's clock decides.
	page := openPage(t, tv.printed["companion page"])
	message := func(id, attributes, header string) string {
		return fmt.Sprintf(`<AEA aeaId="%s" %s><Header %s/><AEAText>%[1]s</AEAText></AEA>`, id, attributes, header)
	}
	tv.command("alert", pageFile(t, "<AEAT>"+
		message("expired", `priority="4"`, `expires="2020-01-01T00:00:00Z"`)+
		message("early", `priority="4"`, `effective="2099-01-01T00:00:00Z"`)+
		message("minor", `priority="1"`, "")+
		message("replaced", `priority="4"`, "")+
		message("update", `aeaType="update" refAEAId="replaced" priority="3"`, "")+
		message("cancelled", `priority="4"`, "")+
		message("cancellation", `aeaType="cancel" refAEAId="cancelled"`, "")+
		message("restricted", `audience="restricted"`, "")+"</AEAT>"))
	page.shows(".alert .message", "update", "minor")

	// An alert that leaves the table stays, and a cancel in a later table ends it.
	tv.command("alert", pageFile(t, "<AEAT>"+message("end", `aeaType="cancel" refAEAId="update"`, "")+"</AEAT>"))
	page.shows(".alert :is(.label, .message)", "no longer broadcast", "minor")
	tv.command("alert", pageFile(t, "<AEAT>"+message("end2", `aeaType="cancel" refAEAId="minor"`, "")+"</AEAT>"))
	page.shows(".alert")

	tv.command("alert", pageFile(t, "\n<?xml version='1.0' encoding='UTF8'?>"+
		"<AEA xsi:type='undeclared'><AEAText>Wind & \x01hail<![CDATA[ & ice]]></AEAText></AEA>"))
	page.shows(".alert .message", "Wind & hail & ice")

	tv.command("alert", pageFile(t, `<AEAT><AEA><AEAText>Ice&#xFFFF; at 0&deg;</AEAText></AEA></AEAT>`))
	page.step("match", ".alert .message", "Ice at 0°")

	page.step("answer", "org.atsc.query.alerting", `{"alertList":[{"alertingType":"AEAT","alertingFragment":"<AEAT><AEA>"}]}`)
	page.step("intercept")
	page.step("match", ".urgent .message", "cannot read")
}

func TestCompanionPageKeepsBroadcastTextInert(t *testing.T) {
	const markup = `<img src=x onerror=alert(1)><script>alert(2)</script>`
	tv := startTV(t)
	page := openPage(t, tv.printed["companion page"])

	tv.command("service", markup)
	page.shows("#service", markup)
	showGuide(tv, markup, time.Now().Add(time.Hour/2), markup, markup)
	page.shows("#service, #now h2, #next h3", "7.1 "+markup, markup, markup)
	tv.command("event", "urn:example:quiz", "1", markup)
	tv.command("event", "urn:example:quiz", "2", fmt.Sprintf(`{"question":%q,"answers":[%[1]q]}`, markup))
	page.shows("#events :is(h3, button, .data)", markup, markup, markup)

	tv.command("alert", pageFile(t, fmt.Sprintf(`<AEAT><AEA issuer="%s"><Header><EventDesc>%[1]s</EventDesc></Header>
		<AEAText xml:lang="%[1]s">%[1]s</AEAText>
		<Media url="javascript:alert(3)" mediaDesc="%[1]s"/>
		<Media url=" JaVa&#9;Script:alert(4)" alternateUrl="javascript:alert(5)" contentType="image/png" mediaDesc="disguised"/>
		<Media url="data:text/html,x" contentType="video/mp4" mediaDesc="data"/>
		<Media url="https://example.com/map.png" contentType="image/png" mediaDesc="elsewhere"/>
		</AEA></AEAT>`, html.EscapeString(markup))))
	page.shows(".alert :is(.label, h2, .message, figcaption)", markup, markup, markup, markup, "disguised", "data", "elsewhere")
	page.shows("main a", "elsewhere")
	page.shows("main :is(img, script, video)")
	page.step("holds", `document.body.scrollWidth <= 390`)
}

func TestCompanionPageOutlivesARestart(t *testing.T) {
	tv := startTV(t)
	address := tv.printed["companion page"]
	tv.command("service", "urn:example:before")
	tv.command("alert", floodAlert)
	page := openPage(t, address)
	page.shows(".alert h2, #service", "Flash Flood Warning", "urn:example:before")

	tv.stop()
	page.shows("#status, .alert h2", "Reconnecting…", "Flash Flood Warning")

	tv = startTV(t, "-listen", must(url.Parse(address)).Host)
	tv.command("service", "urn:example:after")
	page.shows("#status, .alert h2, #service", "Connected", "Flash Flood Warning", "urn:example:after")
	page.step("holds", `!document.body.textContent.includes('no longer')`) // The TV has a minute to hear it again.
	page.step("run", `{ const now = performance.now.bind(performance); performance.now = () => now() + 60_000; }`)
	page.step("match", ".alert .label", "no longer broadcast$")
	tv.command("alert", floodAlert)
	page.step("holds", `document.querySelectorAll('.alert').length === 1 && !document.body.textContent.includes('no longer')`)
	tv.command("event", "urn:example:quiz", "1", "back again")
	page.shows("#events .data", "back again")
}

func TestCompanionPageWorksOverTLS(t *testing.T) {
	tv := startTV(t, "-tls", "-media", pageMedia)
	showGuide(tv, "Nature", time.Now().Add(time.Hour/2), "First", "Second")
	tv.command("alert", pageMedia+"/alert.xml")
	page := openPage(t, tv.printed["companion page"])
	page.shows(".alert h2, #now h2", "Flash Flood Warning", "First")
	page.step("holds", `location.protocol === 'https:' && document.querySelector('.alert img').naturalWidth > 0`)
}

func TestCompanionPageReadsTheCorpus(t *testing.T) {
	tornado := testenv.CorpusFiles(t, "atsc3/atsc-official/AEAT-example-tornado-*.xml")[0]
	tv := startTV(t)
	tv.command("alert", tornado)
	for _, unit := range testenv.CorpusFiles(t, "atsc3/esg-2020-11-17/raw/sgdu_*.gz") {
		tv.command("guide", unit)
	}
	tv.command("service", "tag:sinclairplatform.com,2020:KVCW:2091")
	page := openPage(t, tv.printed["companion page"])
	page.shows(".alert h2, #service", "33.1 KVCW197")
	page.step("clock", must(aeat.Parse(must(os.ReadFile(tornado)))).Alerts[0].Effective.Format(time.RFC3339))
	page.shows(".alert h2, #service", "Tornado Warning", "33.1 KVCW197")
}
