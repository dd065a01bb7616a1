//go:build interop

package interop

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// The cases are those that cd.Client.ActiveAlerts passes.
func TestWebModuleAgreesWithActiveAlerts(t *testing.T) {
	var file struct {
		Cases []struct {
			Name  string
			Steps []struct {
				At       time.Time
				Table    string
				Withdraw bool
				Active   json.RawMessage
			}
		}
	}
	if err := json.Unmarshal(must(os.ReadFile("../../../a338/cd/testdata/active-alerts.json")), &file); err != nil || len(file.Cases) == 0 {
		t.Fatalf("%d cases: %v", len(file.Cases), err)
	}
	inEachHost(t, func(t *testing.T, h host) {
		for _, c := range file.Cases {
			t.Log(c.Name)
			h.script("")
			for _, step := range c.Steps {
				h.setClock(step.At)
				switch {
				case step.Withdraw:
					h.run(`tv.publish()`)
				case step.Table != "":
					h.run(`tv.publish(%s)`, step.Table)
				default:
					h.run(`client.resume()`) // spares the wait for the next second
				}
				h.gives(`seen.alerts.map(({ id, offAir }) => ({ id, offAir }))`, step.Active)
			}
		}
	})
}

// This is the rule of cd.Client.ActiveAlerts too.
func TestWebModuleGivesARestartedTVAMinute(t *testing.T) {
	const (
		restart = `tv.results['org.atsc.query.alerting'] = { alertList: [] }; tv.sockets.shift().onclose({})`
		pass    = `ahead += %s; client.resume(); await new Promise((done) => setTimeout(done, 50))`
		offAir  = `seen.alerts.map((a) => a.offAir)`
	)
	h := startNodeHost(t)
	h.run(`const now = performance.now.bind(performance); globalThis.ahead = 0; performance.now = () => now() + ahead`)
	restarted := func() {
		h.script("")
		h.run(`tv.publish('<AEA aeaId="a"/>')`)
		h.gives(offAir, []bool{false})
		h.run(restart)
		h.gives(`seen.states`, []string{"connecting", "connected", "disconnected", "connected"})
		h.gives(offAir, []bool{false})
	}

	restarted()
	h.run(pass, 45_000)
	h.gives(offAir, []bool{false})
	h.run(pass, 15_000)
	h.gives(offAir, []bool{true})

	restarted() // A withdrawal that the TV announces is believed at once.
	h.run(`tv.publish()`)
	h.gives(offAir, []bool{true})
}

func TestWebModuleReadsTablesAsGoDoes(t *testing.T) {
	tables := []string{
		"\ufeff<?xml version='1.0' encoding='UTF8'?><!DOCTYPE AEAT [<!-- x -->]><!-- <AEA/> --><AEAT><AEA aeaId = \"a'>\"/></AEAT>\n",
		"<AEA xsi:type='undeclared'><AEAText>Wind & \x01hail<![CDATA[ &amp; <ice>]]>\r\n&#x1F300;&#65;&#0;&bogus; &ntilde;&yuml;&mdash;</AEAText></AEA>",
		`<a:AEAT xmlns:a="tag:atsc.org,2016:x"><a:AEA v:aeaId="no" aeaId="a" wakeup="1"><a:AEAText>prefixed</a:AEAText></a:AEA></a:AEAT>`,
		`<AEA aeaId="a"><Header effective="1999-12-31T24:00:00" expires="2099-01-01T00:00:00,5 UTC"/></AEA>`,
		`<AEAT><AEA></AEAT>`, `<AEAT><AEA/>`, `<SLT/>`, `no XML`, `<AEA aeaId="a/>`,
		"<AEA>" + strings.Repeat("<a>", 300) + strings.Repeat("</a>", 300) + "</AEA>",
	}
	for _, glob := range []string{"atsc3/aeat-libatsc3/*.xml", "atsc3/atsc-official/AEAT-*.xml"} {
		for _, name := range testenv.CorpusFiles(t, glob) {
			tables = append(tables, string(must(os.ReadFile(name))))
		}
	}
	inEachHost(t, func(t *testing.T, h host) {
		for _, table := range tables {
			t.Logf("%.70q", table)
			h.script("")
			parsed, err := aeat.Parse([]byte(table))
			if err != nil {
				h.run(`tv.publish(%s)`, table)
				h.gives(`seen.alerts.map((a) => a.error instanceof Error)`, []bool{true})
				continue
			}
			at := parsed.Alerts[0].Effective.Add(time.Second)
			var tracker aeat.Tracker
			if err := tracker.Replace(parsed, at); err != nil {
				t.Fatal(err)
			}
			h.setClock(at)
			h.run(`tv.publish(%s)`, table)
			want := [][]any{} // One of ATSC's examples expires before it starts.
			for _, a := range tracker.Active(at) {
				want = append(want, []any{
					a.ID, a.Issuer, a.Priority, a.Wakeup, millis(a.Effective), millis(a.Expires), a.EventCode.Value,
					a.EventDesc.Pick(), a.Text.Pick(), len(a.Locations), len(a.Media), a.LiveMedia != nil,
				})
			}
			h.gives(`seen.alerts.map((a) => [a.id, a.issuer, a.priority, a.wakeup, +a.effective, +a.expires, a.eventCode.value,
				a.headlines[0]?.value ?? '', a.texts[0]?.value ?? '', a.locations.length, a.media.length, !!a.liveMedia])`, want)
		}
	})
}

func TestWebModuleKeepsWordsInsideMarkup(t *testing.T) {
	h := startNodeHost(t)
	h.script("")
	h.run(`tv.publish('<AEA><AEAText>Do <b>not</b><br/>drink<v:code xmlns:v="urn:vendor">42</v:code></AEAText></AEA>')`)
	h.gives(`seen.alerts[0]?.texts[0].value`, "Do not\ndrink")
}

func millis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

func TestWebModuleChecksItsLinkWhenResumed(t *testing.T) {
	inEachHost(t, func(_ *testing.T, h host) {
		h.script("")
		h.run(`client.resume(); await new Promise((done) => setTimeout(done, 2200))`)
		h.gives(`tv.sockets.length`, 1)

		// The regular probe comes too late for this, and a page needs no call.
		h.run(`tv.sockets[0].dead = true; tv.results['org.atsc.query.service'] = { service: 'urn:later' };
			if (globalThis.document) document.dispatchEvent(new Event('visibilitychange')); else client.resume();
			await new Promise((done, late) => { client.on('service', done); setTimeout(late, 8000, new Error('no new link')); })`)
		h.gives(`seen.states`, []string{"connecting", "connected", "disconnected", "connected"})
	})
}

func TestWebModuleKeepsListenersApart(t *testing.T) {
	h := startNodeHost(t)
	h.script("")
	h.run(`seen.errors.length = 0;
		client.on('service', () => { throw new Error('thrown'); });
		client.on('service', async () => { throw new Error('rejected'); });
		client.on('service', () => new Promise(() => {}));
		client.on('service', (id) => { seen.last = id; });
		tv.notify({ msgType: 'serviceChange', service: 'urn:a' })`)
	h.gives(`[seen.last, seen.errors.slice(0, 2)]`, []any{"urn:a", []string{"thrown", "rejected"}})

	h.run(`const [one, two] = [1, 2].map(() => client.onEvent('urn:x', console.error));
		tv.called.length = 0; one(); one(); seen.early = tv.called.length; two()`)
	// The calls for the new service's guide may come at any time.
	h.gives(`[seen.early, tv.called.filter((method) => method.includes('eventStream'))]`, []any{0, []string{"org.atsc.eventStream.unsubscribe"}})

	h.run(`client.on('alerts', (alerts) => alerts.length && client.close()); tv.publish('<AEA/>')`)
	h.gives(`seen.states`, []string{"connecting", "connected", "closed"})
}

func TestWebModuleReadsOtherReceivers(t *testing.T) {
	h := startNodeHost(t)
	h.script(`delete tv.results['org.atsc.query.alerting'];
		tv.results['org.atsc.subscribe'] = { msgType: ['alertingChange', 'serviceChange', 'rmpMediaTimeChange', 'rmpPlaybackStateChange'] };
		tv.results['org.atsc.query.alertingUrl'] = { urlList: [{ alertingType: 'aeat', alertingUrl: '/a.xml' }, { alertingType: 'OSN' }] };
		tv.files['/a.xml'] = Uint8Array.from('<AEA><AEAText>Ma\xf1ana</AEAText></AEA>', (c) => c.charCodeAt(0));
		tv.results['org.atsc.query.rmpMediaTime'] = { currentTime: '12.5', startDate: '2000-01-01T00:00:00Z' };
		tv.results['org.atsc.query.service'] = () => (tv.notify({ msgType: 'serviceChange', service: 'urn:new' }), { service: 'urn:old' })`)
	h.gives(`[seen.alerts[0].texts[0].value, seen.service, client.position(), seen.errors[0]]`,
		[]any{"Mañana", "urn:new", 12.5, "the TV does not notify rmpPlaybackRateChange"})

	h.run(`tv.notify({ msgType: 'rmpMediaTimeChange', currentTime: 13 })`)
	h.gives(`[client.position(), seen.playback.startDate]`, []any{13, "2000-01-01T00:00:00.000Z"})
	h.run(`tv.results['org.atsc.query.rmpMediaTime'] = { currentTime: 0 }; tv.notify({ msgType: 'serviceChange', service: 'urn:undated' })`)
	h.gives(`seen.playback.startDate`, nil)

	h.run(`tv.sockets[0].onmessage({ data: '{' });
		for (const more of [{ data: { a: 1 }, id: '7' }, { data: 'yv4=', contentEncoding: 'base64' }, {}]) {
			tv.notify({ schemeIdUri: 'urn:example:quiz', ...more }, 'org.atsc.eventStream.event');
		}`)
	h.gives(`seen.events.map(({ id, data }) => [id, typeof data === 'string' ? data : [...data]])`,
		[][]any{{7, `{"a":1}`}, {nil, []int{0xca, 0xfe}}, {nil, ""}})
	h.gives(`seen.errors.some((e) => e.startsWith('unreadable message'))`, true)
}

func TestWebModuleLinesUpSchedules(t *testing.T) {
	const noon = 1767268800 // in Unix seconds, as some guides have it
	schedule := func(attributes, content string, start int) string {
		return fmt.Sprintf(`<Schedule %s><ContentReference idRef="%s"><PresentationWindow startTime="%d"/></ContentReference></Schedule>`,
			attributes, content, start)
	}
	h := startNodeHost(t)
	h.setClock(time.Unix(noon+60, 0))
	h.script(`tv.results['org.atsc.query.service'] = { service: 'urn:a' };
		const urlList = %s.map((xml, i) => (tv.files['/' + i] = xml, { sgType: 'Schedule', sgUrl: '/' + i }));
		tv.results['org.atsc.query.serviceGuideUrls'] = { urlList }`, []string{
		schedule(`version="1"`, "old", noon), schedule(`version="2"`, "new", noon), "<Schedule>",
		schedule(fmt.Sprintf(`validTo="%d"`, noon), "lapsed", noon+30), schedule("", "last", noon+3600),
	})
	h.gives(`[seen.nowNext.now, seen.nowNext.next].map((p) => [p?.contentID, p?.end])`, [][]any{{"new", "2026-01-01T13:00:00.000Z"}, {"last", nil}})
	h.gives(`seen.errors.at(-1)`, "skipped the guide fragment /2: XML, line 1: the document is cut short")
	h.setClock(time.Unix(noon+3600, 0))
	h.gives(`[seen.nowNext.now?.contentID, seen.nowNext.next]`, []any{"last", nil})
}

// The scripted TV records each URL, and connects to none.
func TestWebModuleAsksOnlyTheTV(t *testing.T) {
	h := startNodeHost(t)
	h.script(`tv.files['/root.png'] = 'at the root'`)
	h.gives(`client.openMedia('root.png').then((r) => r.text())`, "at the root")
	h.run(`tv.fetched.length = 0`)
	for _, reference := range []string{"http://other.test/a", "//other.test/a", "javascript:alert(1)", "ws://tv.test/a", ""} {
		h.gives(fmt.Sprintf(`client.openMedia(%q).catch((e) => [e.message, client.mediaURL(%[1]q), tv.fetched])`, reference),
			[]any{reference + " is not on the TV", nil, []any{}})
	}
	h.run(`tv.files['/applications/ATSC'] = '<service><X_ATSC_WSURL>ws://other.test/</X_ATSC_WSURL></service>'; tv.sockets[0].onclose({})`)
	h.gives(`[seen.status.error?.message, tv.sockets.length]`, []any{"the TV offers no companion endpoint of its own", 1})

	h.gives(`(async () => secondscreen.connect('ftp://tv.test', { WebSocket: Object }))().catch((e) => e.message)`,
		`the TV's address must be host:port or an http or https URL, not "ftp://tv.test"`)
	h.run(`delete globalThis.WebSocket`)
	h.gives(`(async () => secondscreen.connect('tv.test'))().catch((e) => e.message.includes('--experimental-websocket'))`, true)
}

func TestWebModuleLimits(t *testing.T) {
	h := startNodeHost(t)
	const byURL = `tv.results['org.atsc.query.alerting'] = {
		urlList: Array.from({ length: %s }, (_, i) => (tv.files['/' + i] = '<AEA aeaId="' + i + '"/>'.padEnd(%s), { alertingType: 'AEAT', alertingUrl: '/' + i })) }`
	h.script(byURL, 65, 0)
	h.gives(`[seen.alerts.length, seen.alerts.at(-1).error.message]`, []any{65, "the TV lists 65 tables, and only 64 are fetched"})
	h.script(byURL, 1, 8<<20)
	h.gives(`seen.alerts.map((a) => a.error.message)`, []string{"the document is larger than 8388608 bytes"})

	h.script("")
	h.run(`tv.publish('<AEAT><AEA aeaId="urgent" priority="4"/>' + Array.from({ length: 5000 }, (_, i) => '<AEA aeaId="' + i + '"/>').join('') + '</AEAT>')`)
	h.gives(`[seen.alerts.length, seen.alerts[0].id]`, []any{4096, "urgent"})
}
