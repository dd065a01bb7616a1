package evening

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/acr"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/live"
)

// A record is what the viewer saw in an evening.
type record struct {
	firings []firing
	looks   []look
	faults  []string // what is wrong in any evening
	journal []string
}

// A firing is an exec that reached its application, or a kill.
type firing struct {
	at      time.Duration
	segment segment
	event   int
	data    string
	kill    bool
}

// A look is the receiver's state at one moment.
type look struct {
	at        time.Duration
	current   segment
	mediaTime time.Duration
	active    string // the URL of the application on the screen
}

// A world is the broadcaster, the receiver and the viewer of one evening.
type world struct {
	evening
	t      *testing.T
	slots  []slot
	steps  []step
	engine *a105.Engine
	ingest *acr.Ingest
	feeds  map[segment]*live.MemoryFeed

	mu       sync.Mutex
	origin   time.Time // when position 0 would have been, had there been no pause
	pausedAt time.Time
	caughtUp map[segment]time.Time // when the server has version 2
	screen   string                // the URL of the active application
	record
}

type step struct {
	at time.Duration
	do func()
}

// play runs an evening. Call it in a synctest bubble.
func play(t *testing.T, e evening) record {
	w := &world{
		evening: e, t: t, slots: e.layOut(), origin: time.Now(),
		ingest: acr.NewIngest(acr.IngestConfig{}),
		feeds:  map[segment]*live.MemoryFeed{}, caughtUp: map[segment]time.Time{},
	}
	client := w.serve()
	w.engine = a105.New(a105.Config{HTTPClient: client})
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	events := w.engine.Events(ctx)
	running.Go(func() {
		for ev := range events.All() {
			w.watch(ev)
		}
	})
	w.check(w.engine.SetConsent(w.consent()))

	for _, s := range w.slots {
		if s.segment != "" {
			w.planBroadcast(s)
			w.planViewer(s)
		}
	}
	if e.input.acr() {
		recognition, err := acr.NewClient(acr.ClientConfig{
			URL: "http://acr.tv/acr", Sampler: w, Engine: w.engine, HTTPClient: client,
			EventDriven: e.input == pushedACR, Interval: samplePeriod,
		})
		if err != nil {
			t.Fatal(err)
		}
		w.plan(430*ms, func() { running.Go(func() { w.check(recognition.Run(ctx)) }) })
	}
	w.plan(w.slots[len(w.slots)-1].end+sec, cancel)
	slices.SortStableFunc(w.steps, func(a, b step) int { return cmp.Compare(a.at, b.at) })
	for _, s := range w.steps {
		time.Sleep(s.at - w.position())
		s.do()
		synctest.Wait()
	}
	running.Wait()
	w.check(w.engine.Close())
	w.mu.Lock() // a server may still be noting a request that was given up
	defer w.mu.Unlock()
	return w.record
}

func (w *world) plan(at time.Duration, do func()) { w.steps = append(w.steps, step{at, do}) }

func (w *world) locked(do func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	do()
}

func (w *world) position() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	return cmp.Or(w.pausedAt, time.Now()).Sub(w.origin)
}

func (w *world) note(format string, args ...any) {
	line := fmt.Sprintf("%10v  ", w.position()) + fmt.Sprintf(format, args...)
	w.locked(func() { w.journal = append(w.journal, line) })
}

func (w *world) fault(format string, args ...any) {
	text := fmt.Sprintf(format, args...) + fmt.Sprintf(", at %v", w.position())
	w.locked(func() { w.faults = append(w.faults, text) })
}

func (w *world) check(err error) {
	if err != nil {
		w.fault("error: %v", err)
	}
}

// serve starts the table, live trigger and ACR servers.
func (w *world) serve() *http.Client {
	mux := http.NewServeMux()
	client := testenv.ServePipes(w.t, mux)
	client.Transport.(*http.Transport).DisableKeepAlives = false
	w.t.Cleanup(client.CloseIdleConnections)
	for _, s := range slices.Concat(shows, ads) {
		w.feeds[s] = live.NewMemoryFeed(live.MemoryFeedConfig{})
		server, err := live.NewServer(live.Config{Feed: w.feeds[s], Mode: w.mode, PollPeriod: pollPeriod})
		w.check(err)
		w.t.Cleanup(func() { w.check(server.Close()) })
		mux.Handle(string(s)+"/live", server)
		mux.HandleFunc(string(s), func(rw http.ResponseWriter, _ *http.Request) { w.serveTables(rw, s) })
	}
	server, err := acr.NewServer(acr.ServerConfig{Ingest: w.ingest, Recognizer: w})
	w.check(err)
	w.t.Cleanup(func() { w.check(server.Close()) })
	mux.Handle("acr.tv/acr", server)
	return client
}

func (w *world) serveTables(rw http.ResponseWriter, s segment) {
	version := 1
	w.locked(func() {
		if at, ok := w.caughtUp[s]; ok && !time.Now().Before(at) {
			version = 2
		}
	})
	time.Sleep(w.latency)
	w.note("the server sends version %d of %s", version, s)
	rw.Header().Set("Content-Type", "multipart/mixed; boundary=b")
	body := "--b\r\nContent-Type: text/xml\r\n\r\n" + w.tpt(s, version)
	if amt := w.amt(s, route.amt); amt != "" {
		body += "\r\n--b\r\nContent-Type: text/xml\r\n\r\n" + amt
	}
	_, _ = rw.Write([]byte(body + "\r\n--b--\r\n"))
}

func appURL(s segment) string {
	if s == directShow {
		return "http://" + string(s)
	}
	return "http://" + string(s) + "/app"
}

// tpt returns a table of one application. Each event's data is the version.
func (w *world) tpt(s segment, version int) string {
	var liveTrigger, events string
	listed := map[int]bool{}
	for _, c := range w.cues {
		if c.segment != s || listed[c.event] || c.added && version == 1 {
			continue
		}
		listed[c.event] = true
		events += fmt.Sprintf(`<Event eventID="%d" action=%q><Data dataID="1">%s</Data></Event>`,
			c.event, c.action(), base64.StdEncoding.EncodeToString(fmt.Append(nil, version)))
		if c.route.live() {
			liveTrigger = fmt.Sprintf(`<LiveTrigger URL="http://%s/live"/>`, s)
			if w.mode == live.ShortPolling {
				liveTrigger = fmt.Sprintf(`<LiveTrigger URL="http://%s/live" pollPeriod="%d"/>`, s, pollPeriod/sec)
			}
		}
	}
	return fmt.Sprintf(`<TPT id=%q tptVersion="%d">%s<TDO appID="1"><URL>%s</URL>%s</TDO></TPT>`, s, version, liveTrigger, appURL(s), events)
}

// amt returns the table of a segment's cues on some routes, or "" if it has none.
func (w *world) amt(s segment, on func(route) bool) string {
	var b strings.Builder
	for _, c := range w.cues {
		if c.segment != s || !on(c.route) {
			continue
		}
		fmt.Fprintf(&b, `<Activation targetTDO="1" targetEvent="%d" targetData="1" startTime="%d"`, c.event, c.at/ms)
		if c.lasts > 0 {
			fmt.Fprintf(&b, ` endTime="%d"`, (c.at+c.lasts)/ms)
		}
		b.WriteString("/>")
	}
	if b.Len() == 0 {
		return ""
	}
	return fmt.Sprintf(`<AMT segmentId=%q>%s</AMT>`, s, &b)
}

func (w *world) planBroadcast(s slot) {
	revised, lag := revision(w.slots, s.segment)
	if s.holds(revised) {
		w.plan(revised, func() { w.locked(func() { w.caughtUp[s.segment] = time.Now().Add(lag) }) })
	}
	if s.from == 0 {
		w.plan(s.start, func() { w.ingest.RemoveSegment(string(s.segment)) })
		w.plan(s.start, w.feeds[s.segment].Reset)
		w.plan(s.settled(), func() { w.publishHeld(s.segment, s.settled()-s.start) })
	}
	switch w.input {
	case captions:
		w.planTimeBases(s, revised)
	case polledACR, pushedACR:
		w.plan(s.start, func() { w.tellIngest(s, s.start > revised) })
		if s.holds(revised) {
			w.plan(revised, func() { w.tellIngest(s, true) })
		}
	case bareCaptions:
	}
	for _, c := range w.cues {
		for i, at := range sendings(w.slots, s, c) {
			text := c.text(c.at)
			if i == 0 {
				text = c.text(c.at + c.first)
			}
			w.plan(at, func() { w.send(c.route, text, s.from+at-s.start) })
		}
	}
}

func (w *world) planTimeBases(s slot, revised time.Duration) {
	if s.spread && s.segment != directShow && s.start > 0 && !s.returns {
		w.plan(s.start-2500*ms, func() { w.caption(a105.TDOModel, string(s.segment)+"?s=999") })
	}
	for _, at := range s.timeBases() {
		model, terms := a105.TDOModel, "&v=1"
		switch {
		case s.segment == directShow && s.spread:
			model, terms = a105.DirectExecution, fmt.Sprintf("&c=ep1&s=%d", directSpread/sec)
		case s.segment == directShow:
			model, terms = a105.DirectExecution, "&c=ep1"
		case at >= revised:
			terms = "&v=2"
		}
		w.plan(at, func() { w.caption(model, fmt.Sprintf("%s?m=%x%s", s.segment, int64((s.from+at-s.start)/ms), terms)) })
	}
}

// text returns the cue's trigger, naming a Media Time unless it is untimed.
func (c cue) text(at time.Duration) string {
	if c.untimed {
		return fmt.Sprintf("%s?e=1.%d.1", c.segment, c.event)
	}
	return fmt.Sprintf("%s?e=1.%d.1&t=%x", c.segment, c.event, int64(at/ms))
}

// publishHeld gives the live server the triggers that it is to hold for their
// time, from a Media Time on.
func (w *world) publishHeld(s segment, from time.Duration) {
	var held []step
	for _, c := range w.cues {
		if c.segment != s || c.route != byHeldLive {
			continue
		}
		for _, offset := range c.sent {
			if at := c.at + offset; at >= from {
				held = append(held, step{at, func() { w.check(w.feeds[s].PublishAt(at, w.parse(c.text(c.at)))) }})
			}
		}
	}
	slices.SortStableFunc(held, func(a, b step) int { return cmp.Compare(a.at, b.at) })
	for _, h := range held {
		h.do()
	}
}

func (w *world) tellIngest(s slot, revised bool) {
	info := acr.Segment{Locator: string(s.segment), Version: 1, HasVersion: true}
	if revised {
		info.Version = 2
	}
	if s.segment == directShow {
		info = acr.Segment{Locator: string(s.segment), Model: a105.DirectExecution, ContentID: "ep1"}
	}
	if xml := w.amt(s.segment, func(r route) bool { return r == byIngestAMT }); xml != "" {
		var err error
		info.AMT, err = tpt.ParseAMT([]byte(xml))
		w.check(err)
	}
	w.check(w.ingest.SetSegment(info))
}

func (w *world) parse(text string) trigger.Trigger {
	t, err := trigger.Parse(text)
	w.check(err)
	return t
}

func (w *world) send(r route, text string, mediaTime time.Duration) {
	t := w.parse(text)
	switch {
	case r.band() && w.input.acr():
		w.note("to the ACR server: %s", text)
		w.check(w.ingest.Activate(t, mediaTime))
	case r.band():
		w.caption(a105.TDOModel, text)
	}
	if r == byLive || r == byLiveAndBand {
		w.note("to the live server: %s", text)
		w.check(w.feeds[segment(t.Locator)].Publish(t))
	}
}

func (w *world) caption(model a105.Model, text string) {
	w.check(w.engine.Command(caption.Command{ID: caption.ID(model), ProgramRelated: true, Data: []byte(text)}))
}

// Sample implements acr.Sampler: a frame's signature is its position.
func (w *world) Sample(context.Context) ([]byte, time.Time, error) {
	return []byte(w.position().String()), time.Now(), nil
}

// Recognize implements acr.Recognizer.
func (w *world) Recognize(_ context.Context, signature []byte) (acr.Frame, error) {
	at, err := time.ParseDuration(string(signature))
	for _, s := range w.slots {
		if s.holds(at) && s.segment != "" {
			return acr.Frame{Locator: string(s.segment), MediaTime: s.from + at - s.start}, err
		}
	}
	return acr.Frame{}, err
}

func (w *world) consent() lifecycle.Consent {
	if w.asks {
		return lifecycle.Ask
	}
	return lifecycle.Allow
}

func (w *world) planViewer(s slot) {
	for at := s.start + 900*ms; at < s.end; at += 2 * sec {
		w.plan(at, w.look)
	}
	if s.act == "" {
		return
	}
	from := s.start + s.actAt
	w.plan(from, func() { w.note("the viewer %s for %v", s.act, s.actFor) })
	switch s.act {
	case pauses:
		w.plan(from, func() { w.pause(s.actFor) })
	case denies:
		w.plan(from, func() { w.check(w.engine.SetConsent(lifecycle.Deny)) })
		w.plan(from+s.actFor, func() { w.check(w.engine.SetConsent(w.consent())) })
	case blocks:
		w.plan(from, func() { w.check(w.engine.SetBlocked(true)) })
		w.plan(from+s.actFor, func() { w.check(w.engine.SetBlocked(false)) })
	}
}

func (w *world) pause(length time.Duration) {
	w.locked(func() { w.pausedAt = time.Now() })
	w.check(w.engine.Pause())
	time.Sleep(length)
	w.locked(func() { w.origin, w.pausedAt = w.origin.Add(length), time.Time{} })
	w.check(w.engine.Resume())
}

func (w *world) look() {
	locator, _ := w.engine.Tables()
	mediaTime, _ := w.engine.MediaTime()
	at := w.position()
	w.locked(func() { w.looks = append(w.looks, look{at, segment(locator), mediaTime, w.screen}) })
}

// watch is the receiver's browser.
func (w *world) watch(ev a105.Event) {
	switch ev := ev.(type) {
	case a105.TriggerReceived:
		w.note("%s: %v", ev.Source, ev.Trigger)
	case a105.StateChange:
		w.note("  %v", ev.Change)
		w.locked(func() {
			if ev.To == lifecycle.Active {
				w.screen = ev.URL
			} else if ev.From == lifecycle.Active {
				w.screen = ""
			}
		})
	case a105.Activation:
		w.activated(ev)
	case a105.ConsentRequest:
		w.note("  the viewer is asked about %v", ev.App)
		// The evening may be over by then, so the error is of no interest.
		time.AfterFunc(approvalDelay, func() { _ = w.engine.Approve(ev.App) })
	case a105.ChannelChange:
		w.fault("a channel change that the viewer did not make")
	case a105.Problem:
		w.note("  problem: %v", ev.Err)
	}
}

func (w *world) activated(a a105.Activation) {
	f := firing{w.position(), segment(a.TPT.ID), int(a.Event.ID), string(a.Data.Value), a.Event.Action == tpt.Kill}
	w.note("  FIRED %s %s 1.%d with the data of version %s; delivered: %t", f.segment, a.Event.Action, f.event, f.data, a.Deliver)
	if !f.kill && !a.Deliver {
		return
	}
	var shown bool
	w.locked(func() { w.firings, shown = append(w.firings, f), w.screen == appURL(f.segment) })
	if shown == f.kill {
		w.fault("wrong screen: %s of %s left its application shown: %t", a.Event.Action, f.segment, shown)
	}
}
