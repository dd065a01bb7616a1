package remoteui

import (
	"context"
	"fmt"
	"net"
	"testing"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

func activation(id string, action tpt.Action, to tpt.Destination) a105.Event {
	a := a105.Activation{AppURL: "http://tv.example/" + id}
	a.App, a.Event, a.Application.ID = &tpt.App{}, &tpt.Event{Action: action, Destination: to}, id
	return a
}

// follow has s follow events to their end.
func follow(s *Server, events ...a105.Event) error {
	source, sink := stream.New[a105.Event](context.Background(), len(events), nil)
	for _, e := range events {
		sink.Send(e)
	}
	sink.End(nil)
	return s.Follow(source)
}

func start(f func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- f() }()
	return done
}

func TestPushFromTheEngine(t *testing.T) {
	ctx, s := testenv.Context(t), NewServer(Config{})
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	source := engine.Events(ctx)
	followed := start(func() error { return s.Follow(source) })
	is(t, engine.LoadTPT(must(tpt.Parse([]byte(`<TPT id="tv.example/show" tptVersion="1">
	  <TDO appID="1" appName="Quiz"><URL>http://tv.example/q</URL>
	    <Event eventID="1" action="exec" destination="2"><Data dataID="1">b25l</Data></Event>
	    <Event eventID="2" action="susp" destination="3"/><Event eventID="3" action="kill" destination="2"/>
	  </TDO></TPT>`)))), nil)
	fire := func(terms string) {
		is(t, engine.Command(caption.Command{ID: caption.TDOTrigger, Data: []byte("tv.example/show?" + terms)}), nil)
	}
	_, phone, events := newPhone(t, ClientConfig{})
	pushed := start(func() error { return s.Push(ctx, phone) })
	is(t, s.Add(page("guide")), nil)
	expect[Event](t, events, Listed{page("guide")})

	ui := page("q")
	ui.ID, ui.Name = "tv.example/show#1", "Quiz"
	fire("m=0")
	fire("e=1.1.1")
	expect[Event](t, events, Listed{ui}, Connections(ui.URIs()))
	input := must(events.Next(ctx)).(Input)
	equal(t, input.Type, Unicode)
	equal[screen.Message](t, must(screen.Parse([]byte(input.Data))), screen.AugmentedTrigger{
		AppURL: "http://tv.example/q", Action: tpt.Exec, Destination: tpt.Secondary, Data: []byte("one"),
	})

	// A late phone catches up, and its leaving costs the first nothing.
	_, late, lateEvents := newPhone(t, ClientConfig{})
	lateCtx, leave := context.WithCancel(ctx)
	left := start(func() error { return s.Push(lateCtx, late) })
	expect[Event](t, lateEvents, Listed{page("guide")}, Listed{ui}, Connections(ui.URIs()))
	leave()
	is(t, <-left, context.Canceled)

	fire("e=1.2")
	expect[Event](t, events, Connections{})
	fire("e=1.3")
	expect[Event](t, events, Unlisted{ui})
	engine.Close()
	is(t, <-followed, nil)
	s.Close()
	is(t, <-pushed, nil)
	is(t, s.Push(ctx, phone), net.ErrClosed)
}

func TestFollowSkipsWhatPhonesHaveHad(t *testing.T) {
	s := NewServer(Config{})
	again := activation("old", tpt.Exec, tpt.Both).(a105.Activation)
	again.Again = true
	is(t, follow(s, activation("new", tpt.Exec, tpt.Both), again), nil)
	equal(t, s.uis, table{page("new")})
}

func TestFollow(t *testing.T) {
	s := NewServer(Config{})
	is(t, s.Add(page("guide")), nil)
	is(t, follow(s, activation("old", tpt.Exec, tpt.Both), a105.ChannelChange{},
		activation("tv", tpt.Exec, tpt.Primary), activation("unsaid", tpt.Exec, 0),
		activation("%", tpt.Exec, tpt.Both), activation("new", tpt.Prep, tpt.Secondary)), nil)
	equal(t, s.uis, table{page("guide"), page("new")})

	var many []a105.Event
	for i := range maxUIs {
		many = append(many, activation(fmt.Sprint(i), tpt.Prep, tpt.Both))
	}
	is(t, follow(s, many...), nil)
	equal(t, s.uis, append(table{page("guide"), page("new")}, pages(maxUIs)[2:]...))
	s.Close()
	is(t, follow(s, many...), net.ErrClosed)
}

func TestPushToPhoneWithOnlyRequiredActions(t *testing.T) {
	ctx, s := testenv.Context(t), NewServer(Config{})
	service, requests := upnp.NewService(ClientService, "urn:upnp-org:serviceId:RemoteUIClient"), make(chan string, 4)
	type (
		info    struct{ StaticDeviceInfo string }
		current struct{ CurrentConnectionsList string }
	)
	upnp.Handle(service, "GetDeviceProfile", func(context.Context, none) (info, error) { return info{profileXML}, nil })
	upnp.Handle(service, "GetCurrentConnections", func(context.Context, none) (current, error) { return current{"41"}, nil })
	upnp.Handle(service, "Connect", func(_ context.Context, in struct{ RequestedConnections string }) (current, error) {
		requests <- in.RequestedConnections
		return current{}, ErrRejected
	})
	phone := must(DialClient(ctx, host(t, service), nil))
	is(t, follow(s, activation("a", tpt.Exec, tpt.Both)), nil)
	pushed := start(func() error { return s.Push(ctx, phone) })
	equal(t, <-requests, "41,http://tv.example/a")
	is(t, follow(s, activation("b", tpt.Exec, tpt.Both)), nil)
	equal(t, <-requests, "41,http://tv.example/b")
	s.Close()
	is(t, <-pushed, nil)
}

func TestPushSkipsWhatThePhoneCannotShow(t *testing.T) {
	ctx, s := testenv.Context(t), NewServer(Config{Protocol: "CE-HTML-1.0"})
	_, phone, events := newPhone(t, ClientConfig{})
	is(t, follow(s, activation("a", tpt.Exec, tpt.Both)), nil)
	is(t, s.Add(page("b")), nil)
	pushed := start(func() error { return s.Push(ctx, phone) })
	expect[Event](t, events, Listed{page("b")})
	s.Close()
	is(t, <-pushed, nil)
	is(t, phone.DisplayMessage(ctx, "bye"), nil)
	expect[Event](t, events, Message("bye"))
}
