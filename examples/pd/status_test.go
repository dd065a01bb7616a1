package main

import (
	"fmt"
	"strings"
	"testing"
)

// ask enters a command, and returns what it prints before "ok".
func (s *simulation) ask(command string) (answer string) {
	s.t.Helper()
	_, err := fmt.Fprintln(s.in, command)
	must(s.t, err)
	for s.out.Scan() && s.out.Text() != "ok" {
		answer += s.out.Text() + "\n"
	}
	return answer
}

func TestStatusShowsTheStateAndWhoIsConnected(t *testing.T) {
	s := simulate(t)
	s.call("org.atsc.eventStream.subscribe", `{"schemeIdUri":"urn:\u001b[2J"}`, `"result"`)
	s.call("org.atsc.subscribe", `{"msgType":["alertingChange"],
		"launchParams":{"launch":[{"launchUrl":"news://alerts","appType":"native"}]}}`, `"result"`)
	for _, command := range []string{"service urn:news", "seek 90", "pause", "channel 7.1", "alert " + writeFile(t, "<AEAT><AEA aeaId='a'/></AEAT>")} {
		s.enter(command, "ok")
	}
	status := s.ask("status")
	for _, want := range []string{
		"service: urn:news\n", "playback: paused at 1m30s, rate 1\n", "alert tables: AEAT\n", "channel: 7.1\n",
		"a105: at http://" + s.host + "/a105/description.xml; sent 0,",
		"companion: 127.0.0.1:", " by jsonrpc for ", "alertingChange", "urn:quiz", `urn:\x1b[2J`,
		"registration: news://alerts on 127.0.0.1, connected",
	} {
		if !strings.Contains(status, want) {
			t.Errorf("no %q in:\n%s", want, status)
		}
	}
}

func TestHelpAndQuit(t *testing.T) {
	s := start(t)
	if help := s.ask("help"); !strings.Contains(help, "alert FILE") || !strings.Contains(help, "quit") {
		t.Errorf("help is:\n%s", help)
	}
	s.enter("quit now", "error: usage: quit")
	s.enter("quit", "ok")
	if s.out.Scan() || s.ctx.Err() != nil {
		t.Errorf("after quit: %q, %v", s.out.Text(), s.ctx.Err())
	}
}
