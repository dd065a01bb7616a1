package screen

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/tpt"
)

// A handlerRig feeds a handler literal messages, and notes its events as lines.
type handlerRig struct {
	*TriggerHandler
	t     *testing.T
	sink  stream.Sink[Delivery]
	lines chan string
}

const appBase = "http://tv.example/"

func newHandlerRig(t *testing.T, cfg HandlerConfig) *handlerRig {
	deliveries, sink := stream.New[Delivery](t.Context(), 1024, nil)
	h := newTriggerHandler(t.Context(), deliveries, cfg, new(ClientConfig).withDefaults())
	t.Cleanup(func() { h.Close() })
	r := &handlerRig{h, t, sink, make(chan string, 1024)}
	go func() {
		for e := range h.Events().All() {
			r.lines <- strings.ReplaceAll(eventLine(e), appBase, "")
		}
	}()
	return r
}

func eventLine(e Event) string {
	switch e := e.(type) {
	case StateChange:
		return fmt.Sprint(e.URL, " ", e.To)
	case Input:
		if m, ok := e.Message.(Trigger); ok {
			return e.App.ID + " gets " + m.Text()
		}
		return e.App.ID + " gets " + string(e.Message.(AugmentedTrigger).Data)
	case ConsentRequest:
		return e.App.ID + "?"
	}
	return "problem"
}

func (r *handlerRig) xml(text string) { r.sink.Send(newDelivery(text, time.Time{})) }

// act sends an activation for second screens, with further attributes of its Event.
func (r *handlerRig) act(app, action, attributes string) {
	r.xml(`<AugmentedTrigger interactionModel="0" appURL="` + appBase + app + `">` +
		`<Event action="` + action + `" destination="2" ` + attributes + `/></AugmentedTrigger>`)
}

func (r *handlerRig) directly(text string) {
	r.xml(`<Trigger interactionModel="1" triggerString="tv.example/` + strings.ReplaceAll(text, "&", "&amp;") + `"/>`)
}

func (r *handlerRig) news() (lines []string) {
	synctest.Wait()
	for len(r.lines) > 0 {
		lines = append(lines, <-r.lines)
	}
	return lines
}

func (r *handlerRig) expect(want ...string) {
	r.t.Helper()
	if got := r.news(); !slices.Equal(got, want) {
		r.t.Fatalf("got %q, want %q", got, want)
	}
}

func (r *handlerRig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func phoneApp(name string) lifecycle.App {
	return lifecycle.App{Kind: lifecycle.TDO, ID: appBase + name}
}

const (
	one, two = `data="MQ==" `, `data="Mg==" `
	diffused = `diffusion="200" `
	tuned    = `<Trigger channelChange="true" triggerString="**0.0"/>`
)

func TestHandlerKeepsStates(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHandlerRig(t, HandlerConfig{})
		r.act("a", "prep", "")
		r.act("a", "TriggerEvent", one)
		r.expect("a ready")
		r.act("a", "exec", one)
		r.act("a", "exec", one)
		r.act("a", "TriggerEvent", two)
		r.expect("a active", "a gets 1", "a gets 1", "a gets 2")
		r.act("b", "exec", two)
		r.act("a", "TriggerEvent", one)
		r.expect("a suspended", "b active", "b gets 2")

		r.sink.Send(gapDelivery(io.ErrUnexpectedEOF))
		r.act("b", "susp", "")
		r.act("a", "kill", "")
		r.expect("problem", "b suspended", "a released")
		if got := r.State(phoneApp("b")); got != lifecycle.Suspended {
			t.Errorf("b is %v", got)
		}

		r.act("c", "exec", diffused)
		r.xml(tuned) // to another channel of unknown number
		time.Sleep(time.Hour)
		r.expect("b released")
	})
}

func TestHandlerIgnoresWhatIsNotForThePhone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHandlerRig(t, HandlerConfig{Supports: func(c tpt.Capabilities) bool { return strings.Contains(string(c), "21") }})
		for _, c := range []struct {
			url, body string
			want      []string
		}{
			{appBase, `<Event action="prep" destination="1"/>`, nil},
			{appBase, `<Event action="prep"/>`, nil},
			{appBase, `<Capabilities>99</Capabilities><Event action="prep" destination="2"/>`, nil},
			{appBase, `<Event action="dance" destination="2"/>`, []string{"problem"}},
			{appBase, ``, []string{"problem"}},
			{"javascript:go()", `<Event action="exec" destination="2"/>`, []string{"problem"}},
			{"file:///notes", `<Event action="exec" destination="2"/>`, []string{"problem"}},
			{appBase + "a", `<Capabilities>21</Capabilities><Event action="prep" destination="3"/>`, []string{"a ready"}},
		} {
			r.xml(`<AugmentedTrigger interactionModel="0" appURL="` + c.url + `">` + c.body + `</AugmentedTrigger>`)
			r.expect(c.want...)
		}
	})
}

func TestHandlerRunsDirectExecution(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHandlerRig(t, HandlerConfig{})
		r.directly("a?m=0A")
		r.directly("a?m=0B&s=99")
		r.expect("a active", "a gets tv.example/a?m=0A", "a gets tv.example/a?m=0B&s=99")
		r.directly("b?s=99")
		r.expect("a released")
		r.directly("b")
		r.expect("b active", "b gets tv.example/b?s=99", "b gets tv.example/b")

		r.ok(r.DestroyApplication(phoneApp("b")))
		r.directly("b")
		r.expect("b released")
		r.xml(tuned)
		r.directly("b")
		r.expect("b active", "b gets tv.example/b")
	})
}

// Phones start evenly over the period, however often the trigger is repeated.
func TestHandlersSpreadTheirLaunches(t *testing.T) {
	for name, send := range map[string]func(*handlerRig){
		"spread":    func(r *handlerRig) { r.directly("a?s=200") },
		"diffusion": func(r *handlerRig) { r.act("a", "exec", diffused) },
	} {
		synctest.Test(t, func(t *testing.T) {
			phones := make([]*handlerRig, 200)
			for i := range phones {
				phones[i] = newHandlerRig(t, HandlerConfig{})
			}
			for quarter := 1; quarter <= 4; quarter++ {
				for range 5 {
					for _, r := range phones {
						send(r)
					}
					time.Sleep(10 * time.Second)
				}
				synctest.Wait()
				active := 0
				for _, r := range phones {
					if r.State(phoneApp("a")) == lifecycle.Active {
						active++
					}
				}
				if want := 50 * quarter; active < want-40 || active > want+40 || quarter == 4 && active != want {
					t.Errorf("%s: %d of 200 are active after quarter %d", name, active, quarter)
				}
			}
		})
	}
}

func TestHandlerKeepsOrderWhileItWaits(t *testing.T) {
	type step [3]string
	for name, c := range map[string]struct {
		steps       []step
		now, inTime []string
	}{
		"two wait":        {[]step{{"a", "exec", one + diffused}, {"a", "exec", two + `diffusion="1"`}}, nil, []string{"a active", "a gets 1", "a gets 2"}},
		"one cannot wait": {[]step{{"a", "exec", one + diffused}, {"a", "exec", two}}, []string{"a active", "a gets 1", "a gets 2"}, nil},
		"killed":          {[]step{{"a", "prep", diffused}, {"a", "exec", diffused}, {"a", "kill", ""}}, nil, nil},
		"suspended":       {[]step{{"a", "exec", diffused}, {"a", "susp", ""}}, nil, nil},
		"replaced":        {[]step{{"a", "exec", diffused}, {"c", "prep", diffused}, {"b", "exec", two}}, []string{"b active", "b gets 2"}, []string{"c ready"}},
		"restarted":       {[]step{{"a", "prep", ""}, {"a", "kill", diffused}, {"a", "exec", one}}, []string{"a ready", "a released", "a active", "a gets 1"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newHandlerRig(t, HandlerConfig{})
				for _, s := range c.steps {
					r.act(s[0], s[1], s[2])
				}
				r.expect(c.now...)
				time.Sleep(200 * time.Second)
				r.expect(c.inTime...)
			})
		})
	}
}

func TestHandlerAsksTheViewer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHandlerRig(t, HandlerConfig{Consent: lifecycle.Ask})
		r.act("old", "exec", two)
		r.act("a", "exec", one)
		r.act("a", "exec", two)
		r.expect("old?", "a?")
		r.ok(r.Approve(phoneApp("old")))
		r.expect()
		r.ok(r.Approve(phoneApp("a")))
		r.expect("a active", "a gets 1", "a gets 2")

		r.ok(r.Terminate(phoneApp("a")))
		r.act("a", "exec", one)
		r.expect("a released")

		r.act("b", "exec", one)
		r.xml(tuned)
		r.expect("b?")
		r.ok(r.SetConsent(lifecycle.Allow))
		r.act("b", "exec", two)
		r.expect("b active", "b gets 2")
		r.ok(r.SetConsent(lifecycle.Deny))
		r.act("b", "exec", two)
		r.expect("b released")

		r.ok(r.Close())
		if err := r.Approve(phoneApp("b")); !errors.Is(err, net.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	})
}

func TestHandlerLimits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newHandlerRig(t, HandlerConfig{Consent: lifecycle.Ask})
		r.act("a", "exec", one+diffused)
		for range 255 {
			r.act("a", "exec", two+diffused)
		}
		r.expect()
		r.act("a", "exec", two+diffused)
		r.expect("a?", "problem")
		r.ok(r.Approve(phoneApp("a")))
		r.expect(append([]string{"a active"}, slices.Repeat([]string{"a gets 2"}, 256)...)...)
	})
}
