package main

import (
	"bufio"
	"context"
	"flag"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed/internal/natstest"
)

func TestServePublishAndReset(t *testing.T) {
	base := "-replicas 1 -nats " + natstest.Lone(t).ClientURL() + " "
	ctx, stop := context.WithCancel(testenv.Context(t))
	defer stop()
	do := func(args string, out io.Writer) error {
		flags := flag.NewFlagSet("triggerserver", flag.ContinueOnError)
		flags.SetOutput(io.Discard)
		return run(ctx, flags, strings.Fields(base+args), out)
	}
	printed, out := io.Pipe()
	served := make(chan error, 1)
	go func() {
		err := do("serve", out)
		out.CloseWithError(err)
		served <- err
	}()
	line, err := bufio.NewReader(printed).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	site := strings.TrimSuffix(strings.TrimPrefix(line, "live: "), "/live\n")
	get := func(path string) *bufio.Reader {
		req, _ := http.NewRequestWithContext(ctx, http.MethodGet, site+path, nil)
		resp, err := http.DefaultClient.Do(req)
		if err != nil || resp.StatusCode != http.StatusOK {
			t.Fatalf("%s: %v, %v", path, resp, err)
		}
		t.Cleanup(func() { resp.Body.Close() })
		return bufio.NewReader(resp.Body)
	}
	get("/healthy")
	receiver := get("/live")

	for _, step := range []struct{ args, heard, failure string }{
		{args: "publish tv.example/a?e=1.1", heard: "tv.example/a?e=1.1\n"},
		{args: "-at 9s publish tv.example/a?e=1.2", heard: "tv.example/a?e=1.2\n"},
		{args: "-at 1s publish tv.example/a?e=1.3", failure: "before the last"},
		{args: "reset"},
		{args: "-at 1s publish tv.example/a?e=1.4", heard: "tv.example/a?e=1.4\n"},
		{args: "publish ?", failure: "trigger: "},
		{args: "-at soon reset", failure: "-at"},
		{args: "-feed a.b reset", failure: "Config.Name"},
		{args: "dance", failure: "see -h"},
	} {
		err := do(step.args, io.Discard)
		if (err != nil) != (step.failure != "") || err != nil && !strings.Contains(err.Error(), step.failure) {
			t.Fatalf("%s: got error %v, want %q", step.args, err, step.failure)
		}
		if step.heard != "" {
			if line, err := receiver.ReadString('\n'); line != step.heard {
				t.Fatalf("%s: the receiver got %q, %v", step.args, line, err)
			}
		}
	}
	stop()
	if err := <-served; err != nil {
		t.Errorf("after an interrupt: %v", err)
	}
}
