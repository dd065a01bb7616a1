package mobile_test

import (
	"context"
	"errors"
	"reflect"
	"testing"
	"testing/synctest"

	"github.com/secondscreen/secondscreen/a338/mobile"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery/access"
)

func TestListFollowsTVsAndInterfaces(t *testing.T) {
	h := newHome(t, nil)
	check(t, h.client.SetInterfaces(mobile.NewInterfaceList()))
	tvs := newInbox[*mobile.TVList](t)
	h.client.WatchTVs(tvs)
	den := h.runTV(pd.Config{Name: "Den"})
	check(t, h.client.SetInterfaces(loopback(t)))
	equal(t, tvs.await(hasSize[*mobile.TVList](1)).Get(0).Name, "Den")

	h.runTV(pd.Config{Name: "Hall", UUID: "11111111-2222-3333-4444-555555555555"})
	tvs.await(hasSize[*mobile.TVList](2))
	check(t, den.Close())
	hall := tvs.await(hasSize[*mobile.TVList](1)).Get(0)
	equal(t, hall.Name+" "+hall.Identifier, "Hall uuid:11111111-2222-3333-4444-555555555555")

	again, err := h.client.Describe(hall.Location)
	check(t, err)
	equal(t, again.Identifier, hall.Identifier)
}

func TestInterfaceListRefusesWhatIsNoAddress(t *testing.T) {
	list := mobile.NewInterfaceList()
	check(t, list.Add("wlan0", 7, "fe80:0:0:0:1:2:3:4%wlan0", 64)) // as Java writes it
	check(t, list.Add("wlan0", 7, "192.0.2.7", 24))
	check(t, mobile.NewClient(nil, nil).SetInterfaces(list))
	for address, bits := range map[string]int32{"": 24, "tv.example": 24, "192.0.2.7": 33, "192.0.2.8": -1} {
		if list.Add("wlan0", 7, address, bits) == nil {
			t.Errorf("%q/%d was taken", address, bits)
		}
	}
}

func TestTVThatAsksItsViewer(t *testing.T) {
	h := newHome(t, &mobile.Options{Name: "Ana's phone"})
	asked := newInbox[access.Device](t)
	gate, err := access.NewGate(access.GateConfig{Ask: func(ctx context.Context, d access.Device) (bool, error) {
		asked.values <- d
		<-ctx.Done()
		return false, ctx.Err()
	}})
	check(t, err)
	t.Cleanup(func() { gate.Close() })
	h.runTV(pd.Config{Access: access.Policy{Gate: gate}})
	tv := h.find()
	cause := func() string {
		_, err := h.client.Connect(tv, "0123456789abcdef")
		if err == nil {
			return "admitted"
		}
		return mobile.CauseOf(err)
	}

	equal(t, cause(), mobile.CausePending)
	phone := asked.next()
	equal(t, phone.Name+" "+phone.ID[:7], "Ana's phone secret:")
	check(t, gate.Allow(phone.ID))
	equal(t, cause(), "admitted")
	check(t, gate.Revoke(phone.ID))
	equal(t, cause(), mobile.CauseRefused)
}

func TestClosingTheClientEndsItsConnections(t *testing.T) {
	h := newHome(t, nil)
	h.runTV(pd.Config{})
	tv, conn := h.find(), h.connect()
	h.client.Close()
	equal(t, mobile.CauseOf(conn.CancelLaunch()), mobile.CauseClosed)
	_, err := h.client.Connect(tv, "")
	equal(t, mobile.CauseOf(err), mobile.CauseClosed)
}

func TestBlockedErrorListenerIsToldWhatItMissed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		failures := make(chan error)
		client := mobile.NewClient(nil, listener[error](func(err error) error {
			failures <- err
			return errors.New("thrown")
		}))
		defer client.Close()
		for range 100 {
			client.WatchTVs(nil)
			synctest.Wait()
		}
		for range 1 + 64 {
			equal(t, (<-failures).Error(), "search: the listener is null")
		}
		equal(t, (<-failures).Error(), "35 more errors came while the error listener was busy")
	})
}

// The bindings give every class a constructor, and let any argument be null. A
// panic would end the application.
func TestNullsAndBareObjectsDoNotPanic(t *testing.T) {
	h := newHome(t, nil)
	h.runTV(pd.Config{})
	for _, object := range []any{
		h.connect(), h.client, new(mobile.Connection), new(mobile.Subscription), new(mobile.Channel),
		new(mobile.LaunchRequest), new(mobile.TVList), new(mobile.AlertList), new(mobile.Alert),
		new(mobile.Event), new(mobile.Message), mobile.NewInterfaceList(),
	} {
		for _, closing := range []bool{false, true, false} {
			for method, call := range reflect.ValueOf(object).Methods() {
				if (method.Name == "Close") != closing {
					continue
				}
				var args []reflect.Value
				for in := range call.Type().Ins() {
					args = append(args, reflect.Zero(in))
				}
				call.Call(args)
			}
		}
	}
	_ = h.errors.await(mentions("alerts: the listener is null"))
	_, err := h.client.Connect(new(mobile.TV), "")
	equal(t, err != nil, true)
}
