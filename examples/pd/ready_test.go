package main

import (
	"context"
	"flag"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// An onReady is an output that holds the program up, as it says "ready", until
// the function returns.
type onReady func()

func (f onReady) Write(line []byte) (int, error) {
	if string(line) == "ready\n" {
		f()
	}
	return len(line), nil
}

func TestSearchesAreAnsweredBeforeReady(t *testing.T) {
	opts, err := parseFlags(flag.NewFlagSet("pd", flag.ContinueOnError), []string{"-iface", testenv.Loopback(t), "-listen", "127.0.0.1:0"})
	must(t, err)
	opts.network.Groups = []netip.AddrPort{testenv.Group(t)}
	ctx, stop := context.WithCancel(testenv.Context(t))
	defer stop()
	var found cd.Device
	search := onReady(func() {
		defer stop()
		found, err = cd.FindFirst(ctx, &cd.Config{Network: opts.network})
	})
	must(t, run(ctx, opts, strings.NewReader(""), search, io.Discard))
	if found.WSURL == "" {
		t.Errorf("no TV was found: %v", err)
	}
}

func TestPageRefusesAReboundHost(t *testing.T) {
	s := start(t)
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	for host, want := range map[string]int{s.host: http.StatusOK, "rebound.example": http.StatusForbidden} {
		for _, file := range []string{"", "main.js"} {
			req, err := http.NewRequestWithContext(s.ctx, http.MethodGet, "http://"+s.host+pagePath+file, nil)
			must(t, err)
			req.Host = host
			resp, err := client.Do(req)
			must(t, err)
			resp.Body.Close()
			if resp.StatusCode != want {
				t.Errorf("%q as %s: status %d, want %d", file, host, resp.StatusCode, want)
			}
		}
	}
}
