package cd_test

import (
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestReconnectResubscribesAndRefreshes(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.on(queryAlerts, result("{"+alertList(table("a"))+"}"))
	tv.on(queryService, result(`{"service":"before"}`))
	c := tv.dial(nil)
	status, alerts, service := get(t, c.Status), get(t, c.Alerts), get(t, c.Service)
	expectAlerts(t, alerts, "a")
	equal(t, get(t, service.Next), "before")

	tv.on(queryService, result(`{"service":"after"}`))
	tv.drop()
	if s := expectStates(t, status, cd.Connected, cd.Disconnected); s.Err == nil {
		t.Error("the disconnection has no cause")
	}
	expectStates(t, status, cd.Reconnected)
	equal(t, get(t, service.Next), "after")
	tv.publish(table("b"))
	expectAlerts(t, alerts, "b") // and not "a" again

	tv.on(queryAlerts, result("{"+alertList(table("missed"))+"}"))
	tv.drop()
	expectAlerts(t, alerts, "missed")
}

func TestAlertJustBeforeABreakIsDelivered(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.on("last words", alerting(table("a")), alerting(table("b")), hangUp)
	c := tv.dial(nil)
	alerts := get(t, c.Alerts)
	wantError(t, c.Call(testenv.Context(t), "last words", nil, nil), cd.ErrDisconnected)
	expectAlerts(t, alerts, "a", "a b") // no answer says that "a" is gone
}

func TestCallsAreNotReplayed(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.on("buy", hangUp)
	c := tv.dial(nil)
	status := get(t, c.Status)
	tv.change(func() { tv.deaf = true })
	err := c.Call(testenv.Context(t), "buy", nil, nil)
	wantError(t, err, cd.ErrDisconnected)
	if errors.Is(err, net.ErrClosed) {
		t.Errorf("%v says that the client is closed", err)
	}

	expectStates(t, status, cd.Connected, cd.Disconnected)
	_, err = c.Alerts(testenv.Context(t))
	wantError(t, err, cd.ErrDisconnected)
	tv.change(func() { tv.deaf = false })
	expectStates(t, status, cd.Reconnected)
	get(t, c.QueryService)
	tv.expect("buy", queryService)
}

func TestSilentLinkIsNoticed(t *testing.T) {
	t.Parallel()
	mute := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, err := websocket.Accept(w, r, nil); err == nil {
			<-t.Context().Done()
			_ = conn.CloseNow()
		}
	}))
	t.Cleanup(mute.Close)
	c := dial(t, cd.Device{WSURL: "ws://" + mute.Listener.Addr().String()}, &cd.Config{KeepAlive: 50 * time.Millisecond})
	for status := get(t, c.Status); get(t, status.Next).State != cd.Disconnected; {
		t.Log("still connected")
	}
}

func TestStreamRefusedAfterReconnectEndsAlone(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(nil)
	status, alerts, service := get(t, c.Status), get(t, c.Alerts), get(t, c.Service)
	tv.on(subscribe, result(`{"msgType":["alertingChange"]}`))
	tv.drop()
	expectStates(t, status, cd.Connected, cd.Disconnected, cd.Reconnected)
	wantError(t, service.Err(), cd.ErrNotGranted)
	tv.send(alerting(table("a")))
	expectAlerts(t, alerts, "a")
}

func TestStandbyDoesNotEndAStream(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(nil)
	status := get(t, c.Status)
	raw, err := c.Notifications(testenv.Context(t), "t")
	check(t, err)
	tv.on(subscribe, refusal(int(a338.ErrStandby)))
	tv.drop()
	request := subscribe + ` {"msgType":["t"]}`
	tv.expect(request, request)
	tv.on(subscribe, result("$PARAMS"), notify("t", `"a":1`))
	expectStates(t, status, cd.Connected, cd.Disconnected, cd.Reconnected)
	equal(t, get(t, raw.Next).Type, "t")
}

func TestAnotherTVAtTheAddressIsNotJoined(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	dev, err := cd.Describe(testenv.Context(t), tv.location(), nil)
	check(t, err)
	status := get(t, dial(t, dev, nil).Status)
	tv.change(func() { tv.name, tv.udn, tv.origins = "Kitchen", "uuid:stranger", nil })
	old := tv.current()
	tv.drop()
	for asked := 0; asked < 4; time.Sleep(10 * time.Millisecond) { // two attempts
		tv.change(func() { asked = len(tv.origins) })
	}
	if tv.current() != old {
		t.Fatal("the client joined another TV")
	}

	tv.change(func() {
		tv.name, tv.udn, tv.data = "Den", "uuid:made-up-at-start", "<X_ATSC_WSURL>ws://$HOST/ws2</X_ATSC_WSURL>"
	})
	back := expectStates(t, status, cd.Connected, cd.Disconnected, cd.Reconnected)
	equal(t, back.Device.WSURL, tv.wsURL()+"2")
}

const (
	ourUUID   = "11111111-1111-4111-8111-111111111111"
	otherUUID = "22222222-2222-4222-8222-222222222222"
)

// runPD runs a TV with an alert until stop is called or the test ends.
func runPD(t *testing.T, network discovery.Network, uuid, alertID string) (stop func()) {
	t.Helper()
	tv, err := pd.New(pd.Config{Name: "Den", UUID: uuid, Network: network})
	check(t, err)
	check(t, tv.PublishAlerts([]byte(table(alertID))))
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		if err := tv.Run(t.Context()); err != nil {
			t.Error(err)
		}
	}()
	stop = func() {
		tv.Close()
		<-ended
	}
	t.Cleanup(stop)
	return stop
}

func TestFollowsATVThatRestartsOnANewPort(t *testing.T) {
	t.Parallel()
	network := loopback(t)
	stop := runPD(t, network, ourUUID, "before")
	dev, err := cd.FindFirst(testenv.Context(t), &cd.Config{Network: network})
	check(t, err)
	c := dial(t, dev, nil)
	status, alerts := get(t, c.Status), get(t, c.Alerts)
	expectAlerts(t, alerts, "before")

	runPD(t, network, otherUUID, "neighbour")
	// Opened while the old port is still taken, so that it is another.
	network.Listener, err = net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	stop()
	expectStates(t, status, cd.Connected, cd.Disconnected)
	runPD(t, network, ourUUID, "after")

	expectAlerts(t, alerts, "after")
	if now := expectStates(t, status, cd.Reconnected).Device; now.UDN != dev.UDN || now.WSURL == dev.WSURL {
		t.Errorf("reconnected to %s at %s; it was %s at %s", now.UDN, now.WSURL, dev.UDN, dev.WSURL)
	}
}
