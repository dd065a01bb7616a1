package main

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/discoverytest"
	"github.com/secondscreen/secondscreen/dvbcss"
)

// joinAll gives a host a role for each standard, and returns that of A/338.
func joinAll(t *testing.T, host *discovery.Host) *pd.Device {
	engine := a105.New(a105.Config{Offline: true})
	t.Cleanup(func() { engine.Close() })
	tv, err1 := pd.New(pd.Config{Host: host})
	_, err2 := screen.NewReceiver(engine, screen.Config{Host: host})
	_, err3 := dvbcss.NewTV(dvbcss.Config{Host: host})
	if err := errors.Join(err1, err2, err3); err != nil {
		t.Fatal(err)
	}
	return tv
}

func TestListHasALineForEachTV(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan discoverytest.LAN
		opts := options{network: lan.NewMachine().Network()}
		var out strings.Builder
		if err := list(t.Context(), opts, &printer{w: &out}); err == nil || !strings.Contains(err.Error(), "no TV answered") {
			t.Errorf("on an empty network: %v", err)
		}

		for name, roles := range map[string]func(*discovery.Host) error{
			"Den":     func(host *discovery.Host) error { joinAll(t, host); return nil },
			"Kitchen": func(host *discovery.Host) error { _, err := pd.New(pd.Config{Host: host}); return err },
		} {
			tv, err := lan.NewHost(discovery.HostConfig{Name: name}, roles)
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { tv.Close() })
		}
		if err := list(t.Context(), opts, &printer{w: &out, json: true}); err != nil {
			t.Fatal(err)
		}
		var got []string
		for line := range strings.Lines(out.String()) {
			var object struct{ Value listedTV }
			if err := json.Unmarshal([]byte(line), &object); err != nil {
				t.Fatal(err)
			}
			got = append(got, object.Value.Name)
			for _, s := range object.Value.Standards {
				got = append(got, s.Proto+s.Error)
			}
		}
		if want := "Den a338 a105 dvbcss Kitchen a338"; strings.Join(got, " ") != want {
			t.Errorf("listed %q, want %q", got, want)
		}
	})
}

func TestListSaysWhyADeviceIsUnusable(t *testing.T) {
	tvs := addDevice(nil, "a338", discovery.Device{Name: "Tuner", Location: "http://tuner/d.xml", Err: errors.New("no endpoint")})
	if got, want := tvs[0].String(), "Tuner: a338 at http://tuner/d.xml (unusable: no endpoint)"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
