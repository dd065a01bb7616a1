//go:build interop

package interop

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func (p tv) address() string { return must(url.Parse(p.printed["location"])).Host }

func TestWebModule(t *testing.T) {
	for name, startHost := range map[string]func(*testing.T, tv) host{
		"Chromium":             func(t *testing.T, tv tv) host { return startChromium(t, "http://"+tv.address()) },
		"Node with its socket": func(t *testing.T, _ tv) host { return startNodeHost(t, "--experimental-websocket") },
		"Node with ws": func(t *testing.T, _ tv) host {
			h := startNodeHost(t)
			h.run(`options.WebSocket = (await load('ws')).WebSocket`)
			return h
		},
	} {
		t.Run(name, func(t *testing.T) {
			tv := startTV(t, "-media", pageMedia)
			h := startHost(t, tv)
			h.connect(tv.printed["location"])
			h.connect(tv.address())
			followTV(h, tv)
			talkToApp(t, h, tv)
			h.gives(`seen.errors`, []string{})

			tv.stop()
			h.gives(`[seen.status.state, seen.playback.state, seen.alerts.length]`, []any{"disconnected", "unknown", 1})
			h.gives(`client.call('org.atsc.query.service').catch((e) => e.message)`, "there is no connection to the TV")
			tv = startTV(t, "-listen", tv.address())
			tv.command("service", "urn:example:after")
			h.gives(`[seen.status.state, seen.service, seen.alerts.length]`, []any{"connected", "urn:example:after", 1})
			tv.command("event", "urn:example:quiz", "2", "back again")
			h.gives(`seen.events.at(-1).data`, "back again")
			h.run(`client.close(); client.close()`)
			h.gives(`seen.status.state`, "closed")
		})
	}
}

func followTV(h host, tv tv) {
	h.gives(`[seen.states, seen.service, seen.alerts]`, []any{[]string{"connecting", "connected"}, "", []any{}})
	showGuide(tv, "Nature", time.Now().Add(time.Hour/2), "First", "Second", "Third")
	h.gives(`(({ service, now, next }) => [service.id, service.channel, now?.titles[0]?.value, next?.titles[0]?.value])(seen.nowNext)`,
		[]string{pageService, "7.1", "First", "Second"})
	h.gives(`client.guide().then((g) => g.services[0].programs.map((p) => p.titles[0].value))`, []string{"First", "Second", "Third"})

	tv.command("pause")
	tv.command("seek", 3725)
	h.gives(`[seen.playback.state, client.position()]`, []any{"paused", 3725})
	tv.command("rate", 2)
	tv.command("play")
	h.gives(`[seen.playback.state, seen.playback.rate, client.position() > seen.playback.position]`, []any{"playing", 2, true})

	tv.command("event", "urn:example:unasked", "1", "no")
	tv.command("event", "urn:example:quiz", "1", "¿Qué río?")
	h.gives(`seen.events.map((e) => [e.value, e.data, e.time >= 3725])`, [][]any{{"1", "¿Qué río?", true}})

	tv.command("alert", pageMedia+"/alert.xml")
	h.gives(`seen.alerts.map((a) => secondscreen.pick(a.headlines, ['es-MX']).value)`, []string{"Aviso de inundación"})
	h.gives(`client.openMedia(seen.alerts[0].media[0].url).then((r) => r.text())`, string(must(os.ReadFile(pageMedia+"/map.svg"))))
	h.gives(`client.openMedia('absent.png').catch((e) => e.status)`, 404)
	h.gives(`client.call('org.example.unknown').catch((e) => e.code)`, -32601)
}

func talkToApp(t *testing.T, h host, tv tv) {
	const endpoint = "café quiz?round=1"
	h.gives(`client.dialApp('nobody', () => {}, { signal: AbortSignal.timeout(50) }).catch((e) => e.name)`, "TimeoutError")
	broadcaster := startRelayEnd(t, tv.printed["app2app local"]+endpoint)
	h.run(`globalThis.got = []; globalThis.app = await client.dialApp(%s, (data) => got.push(typeof data === 'string' ? data : [...data]));
		app.send('hello'); app.send(Uint8Array.of(0, 255))`, endpoint)
	for _, event := range []string{"text pairingcompleted", "text hello", "binary 00ff"} {
		broadcaster.want("event", event)
	}
	must(fmt.Fprintln(broadcaster.stdin, "text right\nbinary cafe\nclose 4001"))
	h.gives(`app.closed.then((code) => [code, ...got])`, []any{4001, "right", []int{0xca, 0xfe}})
	h.gives(`(async () => app.send('late'))().catch((e) => e.message)`, "the pair has ended")
}

func TestWebModuleGivesTheGuideThatGoDoes(t *testing.T) {
	tv := startTV(t)
	for _, unit := range testenv.CorpusFiles(t, "atsc3/esg-2020-11-17/raw/sgdu_*.gz") {
		tv.command("guide", unit)
	}
	const service = "tag:sinclairplatform.com,2020:KVCW:2091"
	tv.command("clock", "2020-11-17T20:10:00Z")
	tv.command("service", service)
	ctx := testenv.Context(t)
	client := must(cd.Dial(ctx, must(cd.Describe(ctx, tv.printed["location"], nil)), nil))
	defer client.Close()
	var want [][]any
	for _, p := range must(client.Guide(ctx, service)).Programs(service) {
		want = append(want, []any{p.ContentID, p.Start.UnixMilli(), p.End.UnixMilli(), p.Title()})
	}
	now, next, err := client.NowNext(ctx)
	if err != nil || now == nil || next == nil {
		t.Fatalf("now %v, next %v: %v", now, next, err)
	}
	t.Logf("%d programs", len(want))

	h := startNodeHost(t, "--experimental-websocket")
	h.connect(tv.address())
	h.gives(`[seen.nowNext.now, seen.nowNext.next].map((p) => p?.titles[0].value)`, []string{now.Title(), next.Title()})
	h.run(`globalThis.guide = await client.guide(%s)`, service)
	h.gives(`guide.services[0].programs.map((p) => [p.contentID, +p.start, +p.end, p.titles[0]?.value ?? ''])`, want)
}

// The program is the guide's own. Node.js must end by itself after close.
func TestWebModulePacks(t *testing.T) {
	project := installModule(t)
	_, program, _ := strings.Cut(string(must(os.ReadFile("../../../docs/web.md"))), "```js\nimport { connect, pick } from 'secondscreen';")
	program, _, _ = strings.Cut(program, "```")
	writeFile(t, project, "watch.js", "import { connect, pick } from 'secondscreen';"+program)
	tv := startTV(t)
	tv.command("alert", floodAlert)
	watcher := start(t, "node", "--experimental-websocket", filepath.Join(project, "watch.js"), tv.address())
	watcher.want("alert", "Flash Flood Warning")

	writeFile(t, project, "typed.ts", `import { connect, type Alert } from 'secondscreen';
		connect('tv').on('alerts', (alerts: Alert[]) => alerts[0].expires?.getTime());
		// @ts-expect-error
		connect('tv').on('service', (id: number) => id);`)
	runIn(t, project, must(filepath.Abs("peers/node_modules/.bin/tsc")), "--noEmit", "--strict", "--module", "nodenext", "typed.ts")

	writeFile(t, project, "close.js", `import { connect } from 'secondscreen';
		const tv = connect(process.argv[2]);
		tv.on('status', ({ state }) => state === 'connected' && tv.guide().then(() => tv.close()));
		process.on('exit', (code) => console.log('exit:', code));`)
	start(t, "node", "--experimental-websocket", filepath.Join(project, "close.js"), tv.address()).want("exit", "0")
}
