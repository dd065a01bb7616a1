package remoteui

import (
	"errors"
	"fmt"
	"html"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

var triggerProfile = Profile{Protocols: []Protocol{{ShortName: TriggerProtocol}}}

func received(text string, source a105.Source) a105.Event {
	return a105.TriggerReceived{Trigger: must(trigger.Parse(text)), Text: text, Source: source}
}

// expectTriggers reads a trigger's text, "gap" or "error" for each of wants.
func expectTriggers(t *testing.T, s *Stream[screen.Delivery], wants ...string) {
	t.Helper()
	for _, want := range wants {
		got := "error"
		if d := must(s.Next(testenv.Context(t))); errors.Is(d.Err, screen.ErrGap) {
			got = "gap"
		} else if d.Err == nil {
			got = d.Message.(screen.Trigger).Text()
		}
		equal(t, got, want)
	}
}

func TestRawTriggersDriveThePhonesEngine(t *testing.T) {
	for _, way := range []string{"asks", "is told"} {
		t.Run(way, func(t *testing.T) {
			ctx, s := testenv.Context(t), NewServer(Config{Triggers: true})
			defer s.Close()
			tv, phone := a105.New(a105.Config{Offline: true}), a105.New(a105.Config{Offline: true, SecondScreen: true})
			defer tv.Close()
			defer phone.Close()
			source, events := tv.Events(ctx), phone.Events(ctx)
			start(func() error { return s.Follow(source) })

			var triggers *Stream[screen.Delivery]
			if way == "asks" {
				triggers = must(must(NewRemoteServer(host(t, s.Service()), nil)).Triggers(ctx))
			} else {
				c, remote, listed := newPhone(t, ClientConfig{Profile: Profile{Protocols: []Protocol{{ShortName: HTML5}, {ShortName: TriggerProtocol}}}})
				triggers = c.Triggers(ctx)
				start(func() error { return s.Push(ctx, remote) })
				is(t, s.Add(page("guide")), nil)
				expect[Event](t, listed, Listed{page("guide")}) // so Push is under way
			}
			defer triggers.Close()
			apply := func() { is(t, must(triggers.Next(ctx)).Apply(phone), nil) }
			send := func(id caption.ID, text string) {
				is(t, tv.Command(caption.Command{ID: id, Data: []byte(text)}), nil)
				apply()
			}
			want := func(lines ...string) {
				t.Helper()
				for len(lines) > 0 {
					var got string
					switch e := must(events.Next(ctx)).(type) {
					case a105.TriggerReceived:
						got = e.Text
					case a105.StateChange:
						got = fmt.Sprint(e.URL, " ", e.To)
					case a105.ChannelChange:
						got = e.Channel.String()
					default:
						continue
					}
					equal(t, got, lines[0])
					lines = lines[1:]
				}
			}

			is(t, phone.LoadTPT(must(tpt.Parse([]byte(`<TPT id="tv.example/s" tptVersion="1" baseURL="http://tv.example/">
			  <TDO appID="1"><URL>tv</URL><Event eventID="1" action="exec" destination="1"/><Event eventID="2" action="exec"/></TDO>
			  <TDO appID="2"><URL>phone</URL><Event eventID="1" action="exec" destination="2"/></TDO></TPT>`)))), nil)
			texts := []string{"tv.example/s?B=OK&m=0A", "tv.example/s?e=1.1", "tv.example/s?e=1.1", "tv.example/s?e=1.2", "tv.example/s?e=2.1&t=0B"}
			for _, text := range texts {
				send(caption.TDOTrigger, text)
			}
			want(append(texts, "http://tv.example/phone active")...)
			is(t, tv.Tune(a105.Channel{Major: 7, Minor: 1}), nil)
			apply()
			send(caption.DirectTrigger, "tv.example/d")
			want("http://tv.example/phone released", "7.1", "tv.example/d", "http://tv.example/d active")
		})
	}
}

func TestRawTriggersOnTheWire(t *testing.T) {
	const profile = `<deviceprofile><protocol shortName="secondscreen_trigger"/></deviceprofile>`
	ask := func(cfg Config, profile string) string {
		s := NewServer(cfg)
		if cfg.Triggers {
			s.triggers.last.epoch = "x"
		}
		is(t, follow(s, received("a.tv/b?e=1.1", a105.FromLive), received("a.tv/b?e=1.1&t=1", a105.FromAMT), received("a.tv/b?m=0A", a105.FromReceiver)), nil)
		return soap(t, host(t, s.Service()), "GetCompatibleUIs",
			"<InputDeviceProfile>"+html.EscapeString(profile)+"</InputDeviceProfile><UIFilter>*</UIFilter>")
	}
	got := ask(Config{Triggers: true}, profile)
	for _, want := range []string{
		`<uiID>x:1</uiID>`, `<protocol shortName="secondscreen_trigger">`, `<uri>http://a.tv/b?m=0A</uri>`,
		`interactionModel="0" triggerString="a.tv/b?m=0A"`,
	} {
		if !strings.Contains(html.UnescapeString(got), want) || strings.Count(got, "<ui>") != 1 {
			t.Errorf("no %s in %s", want, got)
		}
	}
	if got := ask(Config{}, profile) + ask(Config{Triggers: true}, "") + ask(Config{Triggers: true}, profileXML); strings.Contains(got, "<ui>") {
		t.Errorf("listed unasked: %s", got)
	}

	c := must(NewClient(ClientConfig{Profile: triggerProfile}))
	defer c.Close()
	desc, triggers := host(t, c.Service()), c.Triggers(testenv.Context(t))
	for _, id := range []string{"x:7", "x:7", "x:8", "x:10", "y:1", "z"} {
		soap(t, desc, "AddUIListing", "<InputUIList>"+html.EscapeString(`<uilist><ui><uiID>`+id+`</uiID><name>T</name>
			<protocol shortName="secondscreen_trigger"><uri>http://a.tv/b?m=0A</uri>
			<protocolInfo>&lt;Trigger interactionModel="0" triggerString="a.tv/b?m=0A"/></protocolInfo></protocol></ui></uilist>`)+"</InputUIList>")
	}
	const text = "a.tv/b?m=0A"
	expectTriggers(t, triggers, text, text, "gap", text, "gap", text, "error")
	equal(t, len(c.uis), 0)
}

func TestRawTriggersInABurst(t *testing.T) {
	ctx, s := testenv.Context(t), NewServer(Config{Triggers: true})
	tv := must(NewRemoteServer(host(t, s.Service()), nil))
	// The lock keeps a phone from asking until the burst is over.
	burst := func(n int) (texts []string) {
		s.mu.Lock()
		defer s.mu.Unlock()
		for i := range n {
			text := fmt.Sprintf("a.tv/b?e=1.%d", i)
			is(t, s.relay(screen.Trigger{Trigger: must(trigger.Parse(text))}, "http://"+text), nil)
			texts = append(texts, text)
		}
		return texts
	}
	early := must(tv.Triggers(ctx))
	expectTriggers(t, early, append([]string{"gap"}, burst(33)[1:]...)...)
	early.Close()

	late := must(tv.Triggers(ctx))
	defer late.Close()
	expectTriggers(t, late, burst(32)...)
}
