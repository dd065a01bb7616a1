package mobile_test

import (
	"context"
	"errors"
	"testing"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/mobile"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// startLauncher returns a function with which a TV asks l to launch url.
func (h *home) startLauncher(l mobile.LaunchListener) func(ctx context.Context, url string) error {
	launchers := h.runTV(pd.Config{}).Launchers()
	h.client.StartLauncher(l)
	for list := range launchers.Watch(testenv.Context(h.t)).All() {
		if len(list) > 0 {
			return func(ctx context.Context, url string) error {
				return launchers.Launch(ctx, list[0].ID, a338.Launch{
					Apps:     []a338.App{{URL: url, Type: a338.AppNative}},
					Installs: []a338.Install{{URL: "https://store.example/app", Store: "store"}},
				})
			}
		}
	}
	h.t.Fatal("the TV did not find the launcher")
	return nil
}

func TestAnswersToALaunch(t *testing.T) {
	h := newHome(t, nil)
	requests := newInbox[*mobile.LaunchRequest](t)
	launch := h.startLauncher(listener[*mobile.LaunchRequest](func(r *mobile.LaunchRequest) error {
		requests.values <- r
		switch r.Target(0).URL {
		case "app://accept":
			r.Accept()
			r.Decline()
		case "app://reject":
			r.Reject()
		case "app://ask":
			go r.Decline()
		default:
			return errors.New("a bug")
		}
		return nil
	}))
	for url, want := range map[string]error{
		"app://accept": nil, "app://reject": a338.ErrLaunchRejected, "app://ask": a338.ErrLaunchBlocked, "app://throw": a338.ErrLaunchFailed,
	} {
		if err := launch(testenv.Context(t), url); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", url, err, want)
		}
		r := requests.next()
		equal(t, r.Sender, "127.0.0.1")
		equal(t, r.TargetCount(), 2)
		equal(t, []*mobile.LaunchTarget{r.Target(0), r.Target(1)}, []*mobile.LaunchTarget{
			{Kind: "native", URL: url}, {Kind: "install", URL: "https://store.example/app", Store: "store"},
		})
	}
	_ = h.errors.await(mentions("launcher: the listener threw: a bug"))
}

func TestBlockedLaunchListenerHoldsFewThreads(t *testing.T) {
	h := newHome(t, nil)
	launch := h.startLauncher(listener[*mobile.LaunchRequest](func(r *mobile.LaunchRequest) error {
		r.Accept()
		<-t.Context().Done()
		return nil
	}))
	for range 16 {
		check(t, launch(testenv.Context(t), "app://x"))
	}
	equal(t, errors.Is(launch(testenv.Context(t), "app://x"), a338.ErrLaunchFailed), true)
	_ = h.errors.await(mentions("has not returned"))
	h.client.Close() // with all of them still blocked
}

func TestClosedApplicationIsLaunchedForAnAlert(t *testing.T) {
	h := newHome(t, &mobile.Options{LaunchURL: "app://alerts", StateDir: t.TempDir()})
	tv := h.runTV(pd.Config{})
	requests, lists := newInbox[*mobile.LaunchRequest](t), newInbox[*mobile.AlertList](t)
	h.client.StartLauncher(requests)
	conn := h.connect()
	conn.WatchAlerts(lists)
	equal(t, lists.next().Size(), 0)
	conn.Close()

	check(t, tv.PublishAlerts(table("a", "b")))
	request := requests.next()
	equal(t, request.Target(0).URL, "app://alerts")
	request.Accept()
	h.connect().WatchAlerts(lists)
	equal(t, lists.await(hasSize[*mobile.AlertList](2)).Get(1).Identifier, "b")
}

func TestTVThatLaunchesNothingIsReported(t *testing.T) {
	h := newHome(t, &mobile.Options{LaunchURL: "app://alerts"})
	h.runTV(pd.Config{NoAutoLaunch: true})
	h.connect().WatchAlerts(newInbox[*mobile.AlertList](t))
	equal(t, mobile.CauseOf(h.errors.next()), mobile.CauseUnsupported)
}
