package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// lines receives each write as one line, and drops what nobody reads.
type lines chan string

func (l lines) Write(p []byte) (int, error) {
	select {
	case l <- string(p):
	default:
	}
	return len(p), nil
}

func (s *simulation) awaitReport(part string) {
	s.t.Helper()
	for {
		select {
		case line := <-s.reports:
			if strings.Contains(line, part) {
				return
			}
		case <-s.ctx.Done():
			s.t.Fatalf("no report of %q", part)
		}
	}
}

func quizTable(id string) string {
	return `<TPT majorProtocolVersion="1" id="` + id + `" tptVersion="1"><TDO appID="1"><URL>http://example.com/quiz</URL>` +
		`<Event eventID="2" action="exec" destination="3"><Data dataID="3">V2h5Pw==</Data></Event></TDO></TPT>`
}

func TestTablesAndTriggersReachTheEngine(t *testing.T) {
	s := simulate(t)
	s.call("org.atsc.eventStream.subscribe", `{"schemeIdUri":"tag:secondscreen,2026:activation"}`, `"result"`)
	s.enter("channel 7.1", "ok")
	s.enter("tpt "+writeFile(t, quizTable("example.com/a")), "ok")
	s.enter("amt "+writeFile(t, `<AMT majorProtocolVersion="1" segmentId="example.com/a"><Activation targetTDO="1" targetEvent="2" startTime="20"/></AMT>`), "ok")
	s.enter("trigger example.com/a?m=0", "ok")
	s.awaitReport("activation: exec example.com/a?e=1.2&t=14")
	s.enter("trigger example.com/a?e=1.2.3", "ok")
	s.awaitMessage(`"value":"exec","eventTime":0,"data":"Why?"`)
	s.enter("appurl http://example.com/phone The quiz", "ok")

	s.enter("trigger example.com/a?t=1", "error: trigger: offset 14")
	s.enter("channel 7", "error: the channel")
	s.enter("tpt "+writeFile(t, "<html/>"), "error: tpt:")
	s.enter("trigger example.com/b", "ok")
	s.awaitReport("example.com needs -internet")
}

func TestTablesAreFetchedFromThisMachine(t *testing.T) {
	broadcaster := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write([]byte(quizTable(r.Host + r.URL.Path)))
	}))
	defer broadcaster.Close()
	s := simulate(t)
	s.enter("trigger "+broadcaster.Listener.Addr().String()+"/a?e=1.2.3", "ok")
	s.awaitReport("/a?e=1.2.3")
}
