//go:build interop

package interop

import (
	"archive/zip"
	"bytes"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

var deskPicture = flag.String("desk-picture", "", "`file` in which TestQuizFromTransportStream saves a picture of both pages")

// A deskRig is pd with its two pages open, and the broadcaster serving the quiz.
type deskRig struct {
	browser
	tv          tv
	broadcaster *process
	dir, host   string // of the broadcaster's files
}

// openDesk serves the quiz without its AMT, so that only triggers move it.
func openDesk(t *testing.T, flags ...string) *deskRig {
	t.Helper()
	d := &deskRig{dir: t.TempDir()}
	must(0, os.CopyFS(d.dir, os.DirFS("../../../examples/broadcaster/quiz")))
	must(0, os.Rename(filepath.Join(d.dir, "quiz.amt.xml"), filepath.Join(d.dir, "schedule")))
	d.broadcaster = startExample(t, "broadcaster", "-tables", d.dir)
	d.host = strings.TrimSuffix(d.broadcaster.expect("tables: http://"), "/")
	for _, name := range []string{"quiz.xml", "schedule"} {
		d.publish(name, strings.ReplaceAll(string(must(os.ReadFile(filepath.Join(d.dir, name)))), "127.0.0.1:8105", d.host))
	}
	d.switchOn(t, flags...)
	return d
}

func (d *deskRig) switchOn(t *testing.T, flags ...string) {
	t.Helper()
	d.tv = startTV(t, flags...)
	d.browser = browser{startNode(t, "desk.js", d.tv.printed["tv page"], d.tv.printed["companion page"])}
	d.expect("ready")
	d.sees("tv", "#status", "On")
}

func (d *deskRig) publish(name, content string) {
	must(0, os.WriteFile(filepath.Join(d.dir, name), []byte(content), 0o600))
}

func (d *deskRig) trigger(event string) {
	d.t.Helper()
	d.tv.command("trigger", d.host+"/quiz?e="+event)
}

// sees waits until the elements that match selector have just these texts.
func (d *deskRig) sees(place, selector string, texts ...string) {
	d.t.Helper()
	d.step(append([]string{"texts", place, selector}, texts...)...)
}

// answer waits for a prompt, and presses one of its buttons.
func (d *deskRig) answer(question, detail, button string) {
	d.t.Helper()
	d.sees("tv", "#prompts :is(h3, p)", question, detail)
	d.step("click", "tv", fmt.Sprintf("#prompts button:text(%q)", button))
}

func TestQuizFromTransportStream(t *testing.T) {
	d := openDesk(t)
	ffmpeg(t, d.dir, "-f lavfi -i color=s=64x48:r=30000/1001:d=4 -c:v mpeg2video in.ts")
	stream := filepath.Join(d.dir, "out.ts")
	insertion := startExample(t, "broadcaster", "insert", "-amt", filepath.Join(d.dir, "schedule"), filepath.Join(d.dir, "in.ts"), stream)
	insertion.expect("activations: ")

	showGuide(d.tv, "Nature", time.Now().Add(35*time.Minute), "Rivers of the World")
	d.tv.command("channel", "7.1")
	d.tv.command("ts", stream)
	const question = "Which river flows through Budapest?"
	d.sees("tv app", "#question", question)
	d.sees("tv", "#apps span", "River quiz", "active")

	d.sees("phone", "#app h3", "River quiz")
	d.step("click", "phone", "#app button")
	d.sees("phone app", "#question", question)
	d.step("click", "phone app", "button:text('Danube')")
	d.sees("tv app", "#answers li", "Rhine", "Danube1 ✓", "Vistula")
	d.sees("phone app", ".chosen, #note", "Danube", "The TV has your answer.")
	if *deskPicture != "" {
		d.step("screenshot", *deskPicture)
	}

	d.sees("tv", "#remote :enabled", "Exit", "1", "2", "3", "4", "5", "6", "7", "8", "9", "0")
	d.step("click", "tv", "#remote button:text-is('3')")
	d.sees("tv app", "#answers li", "Rhine", "Danube1 ✓", "Vistula1 ✓")
	d.trigger("1.3")
	d.sees("tv app", ".right", "Danube1 ✓")
	d.sees("phone app", "#note", "Right!")
}

func TestDeskFollowsTheLifeCycle(t *testing.T) {
	d := openDesk(t, "-tls")
	const visibleFrames = `[...document.querySelectorAll('iframe')].map((f) => f.checkVisibility({visibilityProperty: true}))`
	state := func(name, frames string) {
		t.Helper()
		d.sees("tv", "#apps .state", strings.Fields(name)...)
		d.step("gives", "tv", visibleFrames, frames)
	}
	d.trigger("1.1")
	state("ready", "[]")
	d.trigger("1.2.2")
	state("active", "[true]")
	d.step("click", "phone", "#app button")
	d.step("click", "phone app", "button:text('Nile')")
	d.sees("tv app", ".chosen", "Nile1 ✓")

	d.trigger("1.4")
	state("suspended", "[false]")
	d.sees("tv", "#remote :enabled")
	d.sees("phone", "#app *")
	d.trigger("1.3") // It resumes with what it knew.
	state("active", "[true]")
	d.sees("tv app", ".right, .chosen", "Amazon", "Nile1 ✓")
	d.step("gives", "tv app", `(oipfObjectFactory.createApplicationManagerObject().getOwnerApplication(document).hide(), 1)`, "1")
	state("hidden", "[false]")

	// What the viewer has ended stays so until they allow it, and then starts from the cache.
	d.broadcaster.stop()
	d.step("click", "tv", "#exit")
	state("released", "[]")
	d.step("click", "tv", "#apps button")
	state("", "[]")
	d.trigger("1.2.3")
	d.sees("tv app", "#question, .chosen", "Which river feeds the Victoria Falls?")
	d.tv.command("channel", "9.1")
	state("", "[]")
}

func TestDeskAsksTheViewer(t *testing.T) {
	state := t.TempDir()
	d := openDesk(t, "-state", state)
	var widget bytes.Buffer
	archive := zip.NewWriter(&widget)
	must(io.WriteString(must(archive.Create("config.xml")), `<widget xmlns="http://www.w3.org/ns/widgets" id="urn:x:tides"><name>Tides</name></widget>`))
	must(io.WriteString(must(archive.Create("index.html")), `<!doctype html><h1>High water</h1>`))
	must(0, archive.Close())
	d.publish("tides.wgt", widget.String())
	d.publish("news.txt", "1 <b>The river is rising</b>\n")
	d.publish("more.html", "<!doctype html><h1>More rivers</h1>")
	base := "http://" + d.host
	d.publish("quiz.urls.xml", "<UrlList><PdiUrl>"+base+"/quiz.pdi</PdiUrl></UrlList>")
	d.publish("quiz.pdi.xml", `<PDITable protocolVersion="10" pdiTableId="urn:x:t" pdiTableVersion="1" time="2026-01-02T00:00:00Z">
		<QBA id="urn:x:swims"><Q><QText xml:lang="en">Do you swim?</QText></Q></QBA></PDITable>`)

	d.step("click", "tv", "#ask")
	d.step("gives", "tv", `new Promise((done) => { new EventSource('view').onmessage = (e) => { e.target.close(); done(JSON.parse(e.data).ask); }; })`, "true")
	d.trigger("1.2.1")
	d.answer("Start this application?", "River quiz", "Yes")
	d.sees("tv app", "#question", "Which river flows through Budapest?")

	d.step("gives", "tv app", `oipfObjectFactory.createPDIStore().getPDI('urn:x:swims').querySelector('QText').textContent`, `"Do you swim?"`)

	call := func(expression string) {
		t.Helper()
		d.step("gives", "tv app", `(setTimeout(() => {
			const manager = oipfObjectFactory.createApplicationManagerObject();
			window.result = `+expression+`; }, 100), 1)`, "1")
	}
	for _, c := range []struct{ button, result string }{{"No", "3"}, {"Yes", "0"}} {
		call(fmt.Sprintf(`manager.addLink('%s/more.html', '<LinkMetadata url="%[1]s/more.html" title="More"/>')`, base))
		d.answer("Save this link?", d.host+": More", c.button)
		d.step("gives", "tv app", "window.result", c.result)
	}
	call(`manager.installWidget('` + base + `/tides.wgt')`)
	d.answer("Install this application?", d.host, "Yes")
	call(`subscribeToNotifications('` + base + `/news.txt', 'News', 60, 'general')`)
	d.answer("Subscribe to these notifications?", d.host+": News", "Yes")
	d.answer("Show a notification?", d.host+": News", "Yes")
	d.answer("From "+d.host+": News", "<b>The river is rising</b>", "Close")
	d.sees("tv", "#saved .name", "More", "Tides", "News")

	// The application cannot reach the buttons, and keeps the script when it moves by a real URL.
	d.step("gives", "tv app", `(() => { try { return parent.document.title } catch (e) { return e.name } })()`, `"SecurityError"`)
	call(`location.assign('` + base + `/more.html')`)
	d.sees("tv app", "h1", "More rivers")
	d.step("gives", "tv app", `[document.compatMode, oipfObjectFactory.createConfigurationObject().configuration.countryID]`, `["CSS1Compat","USA"]`)

	// A prompt goes with the application that caused it.
	call(`manager.installWidget('` + base + `/other.wgt')`)
	d.sees("tv", "#prompts h3", "Install this application?")
	d.trigger("1.5")
	d.sees("tv", "#prompts h3")

	// What was saved outlives a restart.
	d.stop()
	d.tv.stop()
	d.switchOn(t, "-state", state)
	d.step("click", "tv", "#saved li:has-text('Tides') button:text('Open')")
	d.sees("tv app", "h1", "High water")
	d.step("click", "tv", "#saved li:has-text('More') button:text('Open')")
	d.sees("tv app", "h1", "More rivers")
	for _, name := range []string{"More", "Tides", "News"} {
		d.step("click", "tv", "#saved li:has-text('"+name+"') button:text('Delete')")
	}
	d.sees("tv", "#saved li")
}
