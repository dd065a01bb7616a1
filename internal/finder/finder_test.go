package finder

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/stream"
)

type testEvent struct {
	Kind   string
	Device testDevice
}

// A testDevice is a key, a space, and how the device answers a probe.
type testDevice string

func (d testDevice) Key() string { return strings.Fields(string(d))[0] }

var errStarting = errors.New("starting")

func testFinder() Finder[testDevice, testDevice] {
	begun := time.Now()
	return Finder[testDevice, testDevice]{
		ID: testDevice.Key,
		Probe: func(ctx context.Context, s testDevice) Result[testDevice] {
			switch how := strings.Fields(string(s))[1]; {
			case how == "slow":
				select {
				case <-time.After(time.Second):
				case <-ctx.Done():
				}
			case how == "starting" && time.Since(begun) < time.Minute:
				return Result[testDevice]{Device: s + "!", Err: errStarting, Retry: true}
			case how == "printer":
				return Result[testDevice]{Err: errors.New("no TV"), Unrelated: true}
			}
			return Result[testDevice]{Device: s}
		},
	}
}

func TestWatch(t *testing.T) {
	for name, c := range map[string]struct {
		in   []testEvent
		want string
	}{
		"an old probe does not overwrite a change": {[]testEvent{{found, "a slow"}, {changed, "a moved"}}, "[{found a moved}]"},
		"an old probe does not revive a lost TV":   {[]testEvent{{found, "a slow"}, {lost, "a slow"}}, "[]"},
		"a slow TV delays no other":                {[]testEvent{{found, "a slow"}, {found, "b ok"}}, "[{found b ok} {found a slow}]"},
		"a failure is reported once":               {[]testEvent{{found, "a starting"}}, "[{found a starting!} {changed a starting}]"},
		"another kind of device is left out":       {[]testEvent{{found, "a printer"}, {lost, "a printer"}}, "[]"},
		"a TV is lost as last reported":            {[]testEvent{{found, "a ok"}, {lost, "a other"}}, "[{found a ok} {lost a ok}]"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				in, sink := stream.New[testEvent](t.Context(), 10, func() {})
				out := Watch[testEvent](t.Context(), testFinder(), in)
				for _, e := range c.in {
					sink.Send(e)
					synctest.Wait()
				}
				time.Sleep(time.Hour)
				sink.End(nil)
				var got []testEvent
				for e := range out.All() {
					got = append(got, e)
				}
				if fmt.Sprint(got) != c.want {
					t.Errorf("got %v, want %s", got, c.want)
				}
			})
		})
	}
}

func TestFirstWaitsAndSaysWhatWasWrong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := testFinder()
		first := func(timeout time.Duration) (testDevice, error) {
			ctx, cancel := context.WithTimeout(t.Context(), timeout)
			defer cancel()
			in, sink := stream.New[testEvent](ctx, 10, func() {})
			sink.Send(testEvent{found, "a starting"})
			sink.Send(testEvent{found, "b printer"})
			return First(ctx, f, in)
		}
		if _, err := first(time.Millisecond); !errors.Is(err, errStarting) || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		if dev, err := first(2 * time.Minute); dev != "a starting" || err != nil {
			t.Errorf("got %q, %v", dev, err)
		}
	})
}

func TestRosterListsEachEndpointOnce(t *testing.T) {
	const gone = "gone"
	var got []string
	r := newRoster(func(kind, dev string) { got = append(got, kind+" "+dev) })
	for i, step := range []struct{ id, endpoint, want string }{
		{"a", "", "found a"},
		{"b", "", "found b"},
		{"a", "x", "changed ax"},
		{"b", "x", "lost b"},
		{"b", "x", ""},
		{"a", "y", "changed ay, found bx"},
		{"b", "y", "lost bx"},
		{"b", gone, ""},
		{"b", "y", ""},
		{"a", gone, "lost ay, found by"},
		{"b", gone, "lost by"},
		{"b", gone, ""},
	} {
		got = nil
		r.put(step.id, Result[string]{Device: step.id + step.endpoint, Endpoint: step.endpoint, Unrelated: step.endpoint == gone})
		if strings.Join(got, ", ") != step.want {
			t.Fatalf("step %d: got %q, want %q", i, got, step.want)
		}
	}
	if len(r.byID)+len(r.byEndpoint) > 0 {
		t.Errorf("still remembered: %v %v", r.byID, r.byEndpoint)
	}
}
