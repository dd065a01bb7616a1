package mobile_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/app2app"
	"github.com/secondscreen/secondscreen/a338/mobile"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestAlertsWithTheirMedia(t *testing.T) {
	h := newHome(t, &mobile.Options{Languages: "fr, es-MX"})
	tv := h.runTV(pd.Config{Media: fstest.MapFS{
		"map.png": {Data: []byte("a map")}, "film.mp4": {Data: make([]byte, 32<<20+1)}, "empty": {},
	}})
	conn, lists := h.connect(), newInbox[*mobile.AlertList](t)
	conn.WatchAlerts(lists)
	equal(t, lists.next().Size(), 0)

	check(t, tv.PublishAlerts([]byte(`<AEAT><AEA aeaId="f1" issuer="KTST" audience="public" aeaType="alert" priority="3">
		<Header effective="2001-09-09T01:46:40Z" expires="2096-10-02T07:06:40Z"><EventCode type="SAME">FFW</EventCode>
		<EventDesc xml:lang="en">Flood</EventDesc><EventDesc xml:lang="es">Riada</EventDesc>
		<Location type="FIPS">020091</Location></Header><AEAText xml:lang="en">Go uphill.</AEAText>
		<Media url="map.png" xml:lang="en" mediaDesc="Map" mediaType="EventSymbol" contentType="image/png" alternateUrl="https://tv.example/m"/>
		<Media url="late.png"/><Media url="film.mp4"/><Media url="empty"/><Media url="file:///etc/hosts"/></AEA></AEAT>`)))
	alert := lists.next().Get(0)
	equal(t, alert, &mobile.Alert{
		Identifier: "f1", Issuer: "KTST", Audience: "public", Priority: 3, EventCode: "FFW",
		Headline: "Riada", Text: "Go uphill.", EffectiveMillis: 1e12, ExpiresMillis: 4e12,
	})
	equal(t, []int{alert.AreaCount(), alert.MediaCount()}, []int{1, 5})
	equal(t, alert.Area(0), &mobile.Area{Kind: "FIPS", Value: "020091"})
	equal(t, alert.Media(0), &mobile.Media{
		Kind: "EventSymbol", Label: "Map", Language: "en", ContentType: "image/png", AlternateURL: "https://tv.example/m",
	})
	data, err := conn.ReadMedia(alert.Media(0))
	check(t, err)
	equal(t, string(data), "a map")
	_, err = conn.ReadMedia(alert.Media(1))
	equal(t, mobile.CauseOf(err), mobile.CauseNotReceived)
	for i, want := range map[int]string{2: "over 32 MiB", 3: "is empty"} {
		if _, err := conn.ReadMedia(alert.Media(i)); err == nil || !mentions(want)(err) {
			t.Errorf("media %d: got %v, want %q", i, err, want)
		}
	}
	if url := conn.MediaURL(alert.Media(2)); !strings.HasPrefix(url, "http://127.0.0.1:") || !strings.HasSuffix(url, "/film.mp4") {
		t.Errorf("the film is at %q", url)
	}
	equal(t, conn.MediaURL(alert.Media(4)), "")
	_ = h.errors.await(mentions("media URL"))

	tv.ClearAlerts()
	equal(t, lists.next().Get(0).OffAir, true)
}

func TestPlayback(t *testing.T) {
	h := newHome(t, nil)
	tv := h.runTV(pd.Config{})
	check(t, tv.SetPlayback(pd.Playback{State: a338.Paused, Position: 90500 * time.Millisecond, StartDate: time.Unix(1e9, 0)}))
	conn, states, positions := h.connect(), newInbox[int](t), newInbox[*mobile.Position](t)
	conn.WatchPlayback(states)
	conn.WatchPosition(positions)
	equal(t, states.next(), mobile.PlaybackPaused)
	equal(t, positions.next(), &mobile.Position{Millis: 90500, StartMillis: 1e12})
}

// publishUntilHeard repeats an event until it arrives, since a listener is
// subscribed in the background.
func publishUntilHeard(t *testing.T, tv *pd.Device, e a338.Event, events inbox[*mobile.Event]) {
	for ctx := testenv.Context(t); len(events.values) == 0; time.Sleep(10 * time.Millisecond) {
		check(t, errors.Join(ctx.Err(), tv.PublishEvent(e)))
	}
}

func TestListenersThatThrowOrBlockHarmNoOther(t *testing.T) {
	h := newHome(t, nil)
	tv := h.runTV(pd.Config{})
	conn, release := h.connect(), make(chan struct{})
	sound, thrower, blocker := newInbox[*mobile.Event](t), newInbox[*mobile.Event](t), newInbox[*mobile.Event](t)
	conn.WatchEvents("urn:quiz", "", sound)
	conn.WatchEvents("urn:quiz", "", listener[*mobile.Event](func(e *mobile.Event) error {
		thrower.values <- e
		return errors.New("a bug")
	}))
	conn.WatchEvents("urn:quiz", "", listener[*mobile.Event](func(e *mobile.Event) error {
		blocker.values <- e
		<-release
		return nil
	}))
	all := []inbox[*mobile.Event]{sound, thrower, blocker}
	for _, in := range all {
		publishUntilHeard(t, tv, a338.Event{Scheme: "urn:quiz", Value: "start"}, in)
	}
	equal(t, sound.next().Identifier, -1)

	for i := range uint32(50) {
		check(t, tv.PublishEvent(a338.Event{
			Scheme: "urn:quiz", Value: "round", ID: &i, Time: time.Second, Duration: time.Minute, Data: []byte("ask"),
		}))
	}
	for n, in := range all {
		if n == 2 {
			close(release)
		}
		for i := range int64(50) {
			equal(t, in.await(func(e *mobile.Event) bool { return e.Value == "round" }), &mobile.Event{
				Scheme: "urn:quiz", Value: "round", Identifier: i, PositionMillis: 1000, DurationMillis: 60000, Data: []byte("ask"),
			})
		}
	}
	_ = h.errors.await(mentions("events: the listener threw: a bug"))
}

func TestCloseFromAListenerWhileAnotherBlocks(t *testing.T) {
	h := newHome(t, nil)
	h.runTV(pd.Config{})
	conn, steps := h.connect(), newInbox[string](t)
	conn.WatchService(listener[string](func(string) error {
		steps.values <- "blocked"
		<-t.Context().Done()
		return nil
	}))
	equal(t, steps.next(), "blocked")
	conn.WatchAlerts(listener[*mobile.AlertList](func(*mobile.AlertList) error {
		conn.Close()
		h.client.Close()
		steps.values <- "closed"
		return nil
	}))
	equal(t, steps.next(), "closed")
}

func TestListenersCarryOnAfterTheTVRestarts(t *testing.T) {
	h := newHome(t, nil)
	cfg := pd.Config{Store: pd.DirStore(t.TempDir())}
	tv := h.runTV(cfg)
	tv.SetService("tag:before")
	conn := h.connect()
	statuses, early, late := newInbox[*mobile.Status](t), newInbox[string](t), newInbox[string](t)
	conn.WatchStatus(statuses)
	conn.WatchService(early)
	equal(t, statuses.next().Connected, true)
	equal(t, early.next(), "tag:before")

	check(t, tv.Close())
	down := statuses.next()
	equal(t, !down.Connected && down.Error != nil, true)
	on := nowNextInbox{newInbox[[2]*mobile.Program](t)}
	conn.WatchService(late) // while there is no TV
	conn.WatchNowNext(on)
	h.runTV(cfg).SetService("tag:after")
	h.client.Resume()
	statuses.await(func(s *mobile.Status) bool { return s.Connected })
	for _, services := range []inbox[string]{early, late} {
		services.await(func(s string) bool { return s == "tag:after" })
	}
	equal(t, on.next(), [2]*mobile.Program{})
}

type nowNextInbox struct{ inbox[[2]*mobile.Program] }

func (in nowNextInbox) OnNowNext(now, next *mobile.Program) error {
	return in.listener([2]*mobile.Program{now, next})
}

func TestNowNextFollowsTheGuideTheClockAndTheService(t *testing.T) {
	h := newHome(t, nil)
	tv := h.runTV(pd.Config{})
	tv.SetService("tag:news")
	const start, ntp = 1_000_000_000, 2_208_988_800 // years from the phone's own clock
	tv.SetClock(time.Unix(start, 0))
	on := nowNextInbox{newInbox[[2]*mobile.Program](t)}
	h.connect().WatchNowNext(on)
	equal(t, on.next(), [2]*mobile.Program{})

	check(t, tv.LoadGuide(
		[]byte(`<Service id="s" version="1" globalServiceID="tag:news"><Name text="News"/></Service>`),
		[]byte(`<Content id="a" version="1"><Name text="Morning"/><Description text="The day ahead"/></Content>`),
		[]byte(`<Content id="b" version="1"><Name text="Noon"/></Content>`),
		fmt.Appendf(nil, `<Schedule id="day" version="1"><ServiceReference idRef="s"/>
			<ContentReference idRef="a"><PresentationWindow startTime="%d" endTime="%d"/></ContentReference>
			<ContentReference idRef="b"><PresentationWindow startTime="%[2]d" endTime="%d"/></ContentReference></Schedule>`,
			int64(start+ntp), int64(start+ntp+3600), int64(start+ntp+7200))))
	morning := &mobile.Program{Title: "Morning", Summary: "The day ahead", StartMillis: 1e12, EndMillis: 1e12 + 3600e3}
	noon := &mobile.Program{Title: "Noon", StartMillis: 1e12 + 3600e3, EndMillis: 1e12 + 7200e3}
	equal(t, on.next(), [2]*mobile.Program{morning, noon})

	tv.SetClock(time.Unix(start+3600-2, 0))
	check(t, tv.LoadGuide([]byte(`<Content id="b" version="2"><Name text="Noon"/></Content>`))) // prompts a look at the clock
	equal(t, on.next(), [2]*mobile.Program{noon, nil})
	tv.SetService("tag:films")
	equal(t, on.next(), [2]*mobile.Program{})
}

// A channelInbox greets the other side, and keeps a line for each call.
type channelInbox struct{ inbox[string] }

func (in channelInbox) OnOpen(ch *mobile.Channel) error {
	return errors.Join(ch.SendText("hello"), ch.SendData([]byte{0xff}), in.listener("open"))
}

func (in channelInbox) OnMessage(m *mobile.Message) error {
	return in.listener(fmt.Sprint(m.Text(), " ", m.Binary))
}

func (in channelInbox) OnClose(err error) error { return in.listener(fmt.Sprint("closed ", err)) }

func TestChannel(t *testing.T) {
	h, ctx := newHome(t, nil), testenv.Context(t)
	tv := h.runTV(pd.Config{})
	conn, calls := h.connect(), channelInbox{newInbox[string](t)}
	base := "ws" + strings.TrimSuffix(h.find().Location, pd.DescriptionPath)[len("http"):] + tv.BroadcasterPath() + pd.App2AppPath
	pair := func() *app2app.Conn {
		if conn.OpenChannel("org.example.other", calls).SendText("too early") == nil {
			t.Error("a channel with no other side took a message")
		}
		conn.OpenChannel("org.example.quiz", calls)
		app, err := app2app.Dial(ctx, base, "org.example.quiz", nil)
		check(t, err)
		t.Cleanup(func() { app.Close() })
		equal(t, calls.next(), "open")
		for _, want := range []app2app.Message{{Data: []byte("hello")}, {Binary: true, Data: []byte{0xff}}} {
			got, err := app.Receive(ctx)
			check(t, err)
			equal(t, got, want)
		}
		return app
	}

	app := pair()
	check(t, app.Send(ctx, app2app.Message{Data: []byte("question")}))
	check(t, app.Close())
	equal(t, []string{calls.next(), calls.next()}, []string{"question false", "closed <nil>"})

	app = pair()
	conn.Close()
	if _, err := app.Receive(ctx); err == nil || ctx.Err() != nil {
		t.Errorf("the channel outlived its connection: %v", err)
	}
}
