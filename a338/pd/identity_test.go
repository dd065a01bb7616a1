package pd_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/store"
)

// Further addresses of the kitchen's phone. Nothing dials them.
const (
	kitchenIPv6  = "fe80::1"
	kitchenMoved = "192.0.2.3"
)

func (p *phone) unsubscribeAlerts() {
	p.t.Helper()
	p.call("org.atsc.unsubscribe", `{"msgType":[`+onAlerts+`]}`, `{"msgType":[`+onAlerts+`]}`)
}

func TestTwoAppsOnOnePhoneAreBothLaunched(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		for _, app := range []string{"app:first", "app:second"} {
			p := h.open(kitchen)
			p.register(app, onAlerts)
			p.quit()
		}
		h.alert("one")
		h.alert("two")
		h.expectAsked(time.Second, kitchen+" app:first", kitchen+" app:second")
		for _, app := range []string{"app:first", "app:second"} {
			p := h.open(kitchen)
			p.send(request("org.atsc.subscribe", withLaunch(app, onAlerts)))
			p.expectTablesBesideAResult("one", "two")
			p.quit()
		}
		h.expectAsked(time.Hour)
	})
}

// expectTablesBesideAResult requires those tables, in order, and one result
// before or after them.
func (p *phone) expectTablesBesideAResult(texts ...string) {
	p.t.Helper()
	for range len(texts) + 1 {
		if message := string(p.read()); len(texts) > 0 && strings.Contains(message, table(texts[0])) {
			texts = texts[1:]
		}
	}
	if len(texts) > 0 {
		p.t.Fatalf("the tables %q did not come", texts)
	}
}

func TestAnotherAppDoesNotInterfere(t *testing.T) {
	for name, other := range map[string]func(*phone){
		"follows the service": func(p *phone) { p.subscribe("serviceChange") },
		"follows alerts":      func(p *phone) { p.subscribe("alertingChange") },
		"opens and closes alerts": func(p *phone) {
			p.subscribe("alertingChange")
			p.unsubscribeAlerts()
			p.unsubscribeAlerts()
		},
		"unsubscribes from all": func(p *phone) {
			p.send(request("org.atsc.unsubscribe", `{"msgType":["All"]}`))
			p.read()
		},
		"registers and cancels": func(p *phone) {
			p.register("app:other", onAlerts)
			p.unsubscribeAlerts()
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := store.Memory()
			inHome(t, pd.Config{Store: s}, func(t *testing.T, h *home) {
				h.enrol(kitchen, onAlerts)
				other(h.open(kitchen))
				h.alert("one")
				h.expectAsked(0, kitchen+" app:alerts")
				restarted := killed(t, s)
				h.open(kitchen).expectTable("one")
				startHome(t, restarted).expectAsked(0, kitchen+" app:alerts")
			})
		})
	}
}

func TestConnectionDuringAFailedLaunchConsumesNothing(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.answerBy(func(context.Context, string) error {
			time.Sleep(4 * time.Second)
			return a338.ErrLaunchFailed
		})
		h.enrol(kitchen, onAlerts)
		h.alert("one")
		h.expectLaunches(time.Second, 1)
		h.open(kitchen).expectTable("one")
		h.answerWith(nil)
		h.expectLaunches(5*time.Second, 1)
		h.open(kitchen).expectTable("one")
	})
}

func TestCancelThatCouldMeanEitherAppEndsNeither(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.enrol(kitchen, onAlerts)
		p := h.open(kitchen)
		p.register("app:other", onAlerts)
		p.quit()
		h.open(kitchen).unsubscribeAlerts()
		h.alert("one")
		h.expectLaunches(time.Second, 2)
	})
}

func TestAppReturnsByAnotherAddress(t *testing.T) {
	for name, heardFirst := range map[string]bool{"launcher first": true, "application first": false} {
		t.Run(name, func(t *testing.T) {
			inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
				h.enrol(kitchen, onAlerts)
				h.alert("one")
				h.alert("two")
				h.expectLaunches(time.Second, 1)
				if heardFirst {
					h.advertise("kitchen", kitchen, kitchenIPv6)
				}
				p := h.open(kitchenIPv6)
				p.send(request("org.atsc.subscribe", withLaunch("app:alerts", onAlerts)))
				p.expectTablesBesideAResult("one", "two")
				h.advertise("kitchen", kitchen, kitchenIPv6)
				p.expectNothing()
				p.quit()
				h.expectLaunches(time.Hour, 0)
				h.alert("three")
				h.expectLaunches(time.Second, 1)
			})
		})
	}
}

func TestGuestAtTheOldAddressIsNotAsked(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.enrol(kitchen, onAlerts)
		h.advertise("kitchen", kitchenMoved)
		h.advertise("guest", kitchen)
		h.alert("one")
		h.expectAsked(10*time.Second, kitchenMoved+" app:alerts")
	})
}

func TestGuestCannotConsumeWhileTheOwnerIsAway(t *testing.T) {
	for name, registers := range map[string]bool{"connects": false, "registers the same application": true} {
		t.Run(name, func(t *testing.T) {
			s := store.Memory()
			inHome(t, pd.Config{Store: s}, func(t *testing.T, h *home) {
				h.enrol(kitchen, onAlerts)
				h.advertise("kitchen")
				h.advertise("guest", kitchen)
				h.alert("one")
				h.expectAsked(3*time.Second, kitchen+" app:alerts") // It might be the owner's, restarted.
				p := h.open(kitchen)
				p.expectTable("one")
				want := []string{kitchenMoved + " app:alerts"}
				if registers {
					p.register("app:alerts", onAlerts)
					want = []string{kitchen + " app:alerts", want[0]}
				}
				p.quit()

				h = startHome(t, killed(t, s))
				h.advertise("kitchen", kitchenMoved)
				h.advertise("guest", kitchen)
				h.launchesIn(0)
				p = h.open(kitchenMoved)
				p.expectTable("one")
				p.quit()
				h.alert("two")
				h.expectAsked(10*time.Second, want...)
			})
		})
	}
}

func TestLauncherWithoutALastingIdentity(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.enrol(kitchen, onAlerts)
		time.Sleep(time.Minute)
		udn := "kitchen"
		for _, text := range []string{"one", "two", "three"} {
			h.advertise(udn)
			udn = "kitchen after " + text
			h.advertise(udn, kitchen)
			h.alert(text)
			h.expectLaunches(0, 1)
			p := h.open(kitchen)
			p.expectTable(text)
			p.register("app:alerts", onAlerts)
			p.quit()
			h.expectLaunches(time.Hour, 0)
		}
		h.open(kitchen).unsubscribeAlerts()
		h.alert("four")
		h.expectLaunches(time.Hour, 0)
	})
}

func TestEachAppIsLaunchedByItsOwnLauncher(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.advertise("another application's", kitchen)
		h.answerBy(func(_ context.Context, udn string) error {
			if udn != "kitchen" {
				return a338.ErrLaunchRejected
			}
			return nil
		})
		h.enrol(kitchen, onAlerts)
		h.alert("one")
		h.expectLaunches(20*time.Second, 2)
	})
}

func TestTablesAreSentAgainInOrderToAnAppRecognisedLate(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.answerWith(a338.ErrLauncherGone)
		h.enrol(kitchen, onAlerts)
		h.alert("one")
		h.alert("two")
		p := h.open(kitchenIPv6)
		p.subscribe("alertingChange")
		p.expectTable("two")
		h.advertise("kitchen", kitchen, kitchenIPv6)
		p.register("app:alerts", onAlerts)
		p.expectTable("one")
		p.expectTable("two")
	})
}

func TestRestartedTVWaitsForTheOwnersLauncher(t *testing.T) {
	s := store.Memory()
	inHome(t, pd.Config{Store: s}, func(t *testing.T, h *home) {
		h.enrol(kitchen, onAlerts)
		h = startHome(t, killed(t, s))
		h.advertise("kitchen")
		h.advertise("guest", kitchen) // It answers the search first.
		h.alert("one")
		h.expectAsked(time.Second)
		h.advertise("kitchen", kitchenMoved)
		h.expectAsked(10*time.Second, kitchenMoved+" app:alerts")
	})
}

func TestCancelCountsWhileTheLauncherIsAway(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.enrol(kitchen, onAlerts)
		h.advertise("kitchen")
		p := h.open(kitchen)
		p.register("app:alerts", onAlerts)
		p.unsubscribeAlerts()
		p.quit()
		h.advertise("kitchen", kitchen)
		h.alert("one")
		h.expectAsked(time.Hour)
	})
}
