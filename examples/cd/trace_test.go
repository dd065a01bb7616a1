package main

import (
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

func TestTraceShowsEachProtocolsMessages(t *testing.T) {
	for proto, want := range map[string]string{
		"a338": "org.atsc.subscribe", "a338-2015": "PDCDServiceName", "a105": "SUBSCRIBE", "dvbcss": "presentationStatus",
	} {
		t.Run(proto, func(t *testing.T) {
			t.Parallel()
			network := testNetwork(t)
			host, err := discovery.NewHost(discovery.HostConfig{Network: network})
			if err != nil {
				t.Fatal(err)
			}
			defer host.Close()
			cs2015.NewServer(joinAll(t, host), cs2015.Config{NoMulticast: true})
			if err := host.Start(); err != nil {
				t.Fatal(err)
			}
			var trace strings.Builder // The handler has a lock.
			expect, stop := startCD(t, proto, options{network: network, log: cli.Tracer(&trace)})
			if proto == "a338" {
				expect("service: ")
			} else {
				expect("connected: ")
			}
			stop()
			for _, want := range []string{"level=TRACE msg=sent", "level=TRACE msg=received", "M-SEARCH", want} {
				if !strings.Contains(trace.String(), want) {
					t.Errorf("no %q in:\n%s", want, &trace)
				}
			}
		})
	}
}
