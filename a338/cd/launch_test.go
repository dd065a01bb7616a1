package cd_test

import (
	"context"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const (
	launchJSON  = `{"launch":[{"appType":"native","launchUrl":"https://app.example/alerts"}]}`
	plainAlerts = subscribe + ` {"msgType":["alertingChange"]}`
	wakeAlerts  = subscribe + ` {"msgType":["alertingChange"],"launchParams":` + launchJSON + `}`
	askAlerts   = queryAlerts + ` {"alertingTypes":["AEAT"]}`
)

func launching(t *testing.T, types ...a338.MsgType) *cd.Config {
	launch, err := a338.ParseLaunch([]byte(launchJSON))
	check(t, err)
	return &cd.Config{Launch: &launch, LaunchOn: types}
}

func notifications(t *testing.T, c *cd.Client, types ...a338.MsgType) *cd.Stream[a338.Notification] {
	return get(t, func(ctx context.Context) (*cd.Stream[a338.Notification], error) {
		return c.Notifications(ctx, types...)
	})
}

func TestLaunchParamsGoWithAlertsOnly(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(launching(t))
	get(t, c.Service)
	get(t, c.Alerts)
	notifications(t, c, "alertingChange", "volume")
	tv.expect(subscribe+` {"msgType":["serviceChange"]}`, queryService, wakeAlerts, askAlerts,
		wakeAlerts, subscribe+` {"msgType":["alertingChange","volume"]}`)
	check(t, c.LaunchErr())
}

func TestLaunchOnOtherTypes(t *testing.T) {
	t.Parallel()
	for _, on := range []a338.MsgType{"volume", a338.MsgAll} {
		tv := newScriptedTV(t)
		notifications(t, tv.dial(launching(t, on)), "volume")
		tv.expect(subscribe + ` {"msgType":["volume"],"launchParams":` + launchJSON + `}`)
	}
}

func TestRegistrationOutlivesItsStream(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(launching(t))
	alerts, volume := get(t, c.Alerts), notifications(t, c, "volume")
	tv.expect(wakeAlerts, askAlerts, subscribe+` {"msgType":["volume"]}`)
	alerts.Close()
	volume.Close()
	tv.expect(`org.atsc.unsubscribe {"msgType":["volume"]}`)

	tv.publish(table("a"))
	tv.publish(table("a"), table("b"))
	expectAlerts(t, get(t, c.Alerts), "a", "a b")
	tv.expect(wakeAlerts, askAlerts)
	tv.drop()
	tv.expect(wakeAlerts, askAlerts)
}

func TestCancelLaunchKeepsTheStreams(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(launching(t))
	alerts := get(t, c.Alerts)
	check(t, c.CancelLaunch(testenv.Context(t)))
	check(t, c.CancelLaunch(testenv.Context(t)))
	const unsubscribe = `org.atsc.unsubscribe {"msgType":["alertingChange"]}`
	tv.expect(wakeAlerts, askAlerts, unsubscribe, plainAlerts, askAlerts)
	tv.send(alerting(table("a")))
	expectAlerts(t, alerts, "a")
	alerts.Close()
	tv.expect(unsubscribe)
}

func TestAlertsFlowWhenLaunchIsRefused(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.refusesLaunch.Store(true)
	c := tv.dial(launching(t))
	alerts := get(t, c.Alerts)
	tv.expect(wakeAlerts, plainAlerts)
	wantError(t, c.LaunchErr(), a338.ErrAutoLaunchUnsupported)
	tv.send(alerting(table("a")))
	expectAlerts(t, alerts, "a")
}

func TestBadLaunchFailsTheDial(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	_, err := cd.Dial(t.Context(), cd.Device{WSURL: tv.wsURL()}, &cd.Config{Launch: new(a338.Launch)})
	if err == nil || !strings.Contains(err.Error(), "launch parameters") || tv.current() != nil {
		t.Errorf("error %v, want one about the launch, and no connection", err)
	}
}

// awaitHeld returns once the client has handled all that the TV sent at first.
func awaitHeld(t *testing.T, c *cd.Client) { get(t, c.PlaybackRate) }

func TestHeldNotificationsWaitForTheirStream(t *testing.T) {
	t.Parallel()
	for _, late := range []bool{false, true} {
		tv := newScriptedTV(t)
		tv.change(func() {
			tv.held = []string{
				alerting(table("a")), notify("volume", `"level":1`), notify("serviceChange", `"service":"old"`),
				alerting(table("b")), notify("volume", `"level":2`), alerting(table("c")),
			}
		})
		tv.on(queryAlerts, result("{"+alertList(table("c"))+"}"))
		tv.on(queryService, result(`{"service":"new"}`))
		c := tv.dial(nil)
		if late {
			awaitHeld(t, c)
		}
		first, second, volume := get(t, c.Alerts), get(t, c.Alerts), notifications(t, c, "volume")
		tv.publish(table("d"))
		tv.send(notify("volume", `"level":3`))
		expectAlerts(t, first, "a", "b", "c", "d")
		expectAlerts(t, second, "c", "d")
		for _, level := range []string{"1", "2", "3"} {
			equal(t, string(get(t, volume.Next).Payload), `{"msgType":"volume","level":`+level+`}`)
		}
		equal(t, get(t, get(t, c.Service).Next), "new")
	}
}

func TestBacklogIsBounded(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.change(func() {
		tv.held = []string{alerting(table("a")), alerting(table("b")), alerting(table("c"))}
		for range 10 {
			tv.held = append(tv.held, notify("rmpMediaTimeChange", `"currentTime":2`))
		}
	})
	tv.on(queryAlerts, result("{"+alertList(table("c"))+"}"))
	c := tv.dial(&cd.Config{MaxUnread: 3})
	awaitHeld(t, c)
	alerts := get(t, c.Alerts)
	expectAlerts(t, alerts, "b", "c")
	_, err := alerts.Next(testenv.Context(t))
	wantError(t, err, cd.ErrOverflow)
	expectAlerts(t, get(t, c.Alerts), "c")
}

func TestNothingIsKeptFromAnEndedSubscription(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.on("org.atsc.unsubscribe", alerting(table("stale")), result("{}"))
	tv.on(queryAlerts, result("{"+alertList(table("a"))+"}"))
	c := tv.dial(nil)
	get(t, c.Alerts).Close()
	tv.expect(plainAlerts, askAlerts, `org.atsc.unsubscribe {"msgType":["alertingChange"]}`)
	expectAlerts(t, get(t, c.Alerts), "a")
}
