package main

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/discoverytest"
	"github.com/secondscreen/secondscreen/dvbcss"
)

func TestSaysThatItIsStillLookingAndGoesOn(t *testing.T) {
	for proto := range protocols {
		t.Run(proto, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var lan discoverytest.LAN
				began := time.Now()
				expect, stop := startCD(t, proto, options{network: lan.NewMachine().Network(), loopback: true})
				expect("waiting: still looking for a TV on every interface. That is this machine alone")
				if waited := time.Since(began); waited != 3*time.Second {
					t.Errorf("it spoke after %v", waited)
				}
				tv, err := lan.NewHost(discovery.HostConfig{Name: "Den"}, func(host *discovery.Host) error { joinAll(t, host); return nil })
				if err != nil {
					t.Fatal(err)
				}
				defer tv.Close()
				expect("found: Den")
				stop()
			})
		})
	}
}

// The TV and the program use different multicast groups, so no search can work.
func TestLocationNeedsNoMulticast(t *testing.T) {
	for proto, path := range map[string]string{
		"a338": pd.DescriptionPath, "a338-2015": pd.DescriptionPath, "a105": screen.DescriptionPath, "dvbcss": dvbcss.DescriptionPath,
	} {
		t.Run(proto, func(t *testing.T) {
			t.Parallel()
			host, err := discovery.NewHost(discovery.HostConfig{Name: "Den", Network: testNetwork(t)})
			if err != nil {
				t.Fatal(err)
			}
			defer host.Close()
			if err := host.Start(); err != nil {
				t.Fatal(err)
			}

			opts := options{network: testNetwork(t), location: host.URL() + path}
			expect, _ := startCD(t, proto, opts)
			expect("error: ") // The host has no role yet.
			cs2015.NewServer(joinAll(t, host), cs2015.Config{NoMulticast: true})
			expect("found: Den at "+opts.location, "connected: ")

			var out strings.Builder
			want := strings.TrimSuffix(proto, "-2015") + " at " + opts.location
			if err := list(t.Context(), opts, &printer{w: &out}); err != nil || !strings.Contains(out.String(), want) {
				t.Errorf("listed %q, %v; want %q", &out, err, want)
			}
			host.Close()
			expect("disconnected: ")
		})
	}
}
