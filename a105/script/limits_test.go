package script_test

import (
	"encoding/base64"
	"errors"
	"log/slog"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/script"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func TestArgumentsAreLimited(t *testing.T) {
	p := newRig(t, script.Config{}).launch("e=1.1")
	p.want("setKeys", strings.Repeat(" ", 1<<20-1)+"1", "1")
	p.want("setKeys", strings.Repeat(" ", 1<<20)+"1", "QuotaExceededError")
	p.want("createApplication", `{"url":"http://tv.example/`+strings.Repeat("a", 8<<10)+`"}`, "QuotaExceededError")
}

func TestCallsInProgressAreLimited(t *testing.T) {
	entered, leave := make(chan struct{}), make(chan struct{})
	p := newRig(t, script.Config{Settings: func() script.Settings {
		entered <- struct{}{}
		<-leave
		return script.Settings{}
	}}).launch("e=1.1")
	var calls sync.WaitGroup
	for range 16 {
		calls.Go(func() { p.call("getSettings", "null") })
		<-entered
	}
	p.want("getKeys", "null", "QuotaExceededError")
	p.launch("e=2.1").admitted()
	close(leave)
	calls.Wait()
	p.launch("e=1.1").admitted()
}

func TestConnectionsAreLimited(t *testing.T) {
	p := newRig(t, script.Config{}).launch("e=1.1")
	u, err := url.Parse(p.run.ScriptURL)
	p.ok(err)
	conns := make([]net.Conn, 257)
	for i := range conns {
		conns[i], err = new(net.Dialer).DialContext(t.Context(), "tcp", u.Host)
		p.ok(err)
		t.Cleanup(func() { _ = conns[i].Close() })
	}
	last := conns[256]
	p.ok(p.request(t.Context(), "getKeys", "null").Write(last))
	p.ok(last.SetReadDeadline(time.Now().Add(200 * time.Millisecond)))
	if _, err := last.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("connection 257 did not wait: %v", err)
	}
	p.ok(errors.Join(conns[0].Close(), last.SetReadDeadline(time.Time{})))
	_, err = last.Read(make([]byte, 1))
	p.ok(err)
}

func (s socket) closesWith(code ws.Code) {
	s.rig.t.Helper()
	defer time.AfterFunc(20*time.Second, func() { s.conn.Close(ws.Normal, "still open") }).Stop()
	var err error
	for err == nil {
		_, _, err = s.conn.Read()
	}
	if e, ok := errors.AsType[*ws.CloseError](err); !ok || e.Code != code {
		s.rig.t.Errorf("got %v, want code %d", err, code)
	}
}

func TestSocketsAreLimited(t *testing.T) {
	p := newRig(t, script.Config{}).launch("e=1.1")
	var sockets []socket
	for range 16 {
		sockets = append(sockets, p.listen("nothing"))
	}
	if _, err := p.dial(); err == nil {
		t.Error("a run got 17 sockets")
	}
	sockets[0].write(strings.Repeat(" ", 1025))
	sockets[0].closesWith(ws.TooBig)
	sockets[1].write("hello")
	sockets[1].closesWith(ws.PolicyViolation)
	sockets[2].write(`{"listen":["` + strings.Join(strings.Split("abcdefghijklmno", ""), `","`) + `","event"]}`)
	sockets[2].read()
	sockets[2].gets() // "event" was its 17th kind
	p.ok(p.Close())
	p.ok(p.Close())
	sockets[3].closesWith(ws.GoingAway)
}

func TestWaitingEventsAreLimitedButTheLaunchStays(t *testing.T) {
	p := newRig(t, script.Config{}).launch("e=1.1.1")
	want := []string{event("1", "6869")}
	p.trigger("e=1.1") // pushed out
	for range 1023 {
		p.trigger("e=1.10")
		want = append(want, event("10", ""))
	}
	p.listen("event").gets(want...)
}

// loadLargeEvent gives event 1.1 a data element 1 of 128 KiB, which is 256 KiB in hexadecimal.
func (r *rig) loadLargeEvent() {
	large := base64.StdEncoding.EncodeToString(make([]byte, 128<<10))
	r.load(strings.NewReplacer("aGk=", large, `tptVersion="1"`, `tptVersion="2"`).Replace(rigTPT))
}

func TestWaitingBytesAreLimited(t *testing.T) {
	r := newRig(t, script.Config{})
	r.loadLargeEvent()
	p := r.launch("e=1.10")
	for range 20 {
		r.trigger("e=1.1.1")
	}
	s := p.listen("event")
	for range 1 + 15 {
		s.next()
	}
	s.gets()
}

func TestPageThatFallsBehindIsCutOff(t *testing.T) {
	r := newRig(t, script.Config{})
	r.loadLargeEvent()
	s := r.launch("e=1.10").listen("event")
	for range 200 { // 50 MiB, more than the queue and the kernel hold
		r.trigger("e=1.1.1")
	}
	r.runs() // so that the binding has heard them all
	// The close frame may not get past what is queued.
	read := 0
	for ; read < 200; read++ {
		if _, _, err := s.conn.Read(); err != nil {
			break
		}
	}
	if read == 200 {
		t.Error("the page was not cut off")
	}
	r.active().listen("event").next() // it may come back
}

func TestRunsEndIfTheEnginesEventsAreLost(t *testing.T) {
	resume := make(chan struct{})
	r := newRigOn(t, a105.New(a105.Config{Offline: true, MaxEvents: 8}), script.Config{EntryURL: func(lifecycle.App) string {
		<-resume
		return ""
	}})
	r.ok(r.engine.Select(lifecycle.App{Kind: lifecycle.UDO, ID: appOrigin}))
	for range 16 {
		r.trigger("m=1")
	}
	close(resume)
	if runs := r.runs(); len(runs) > 0 {
		t.Errorf("still listed: %s", describe(runs))
	}
	r.launch("e=1.1").admitted()
}

func TestSuspendedPagesLeaveRoomForTheActiveRun(t *testing.T) {
	r := newRig(t, script.Config{})
	p := r.launch("e=1.1")
	var oldest []socket
	for i := range 128 / 16 {
		for range 16 {
			if s := p.listen("nothing"); i == 0 {
				oldest = append(oldest, s)
			}
		}
		p.want("createApplication", `{"url":"http://tv.example/`+strconv.Itoa(i)+`"}`, "true")
		p = p.active()
	}
	for _, s := range oldest {
		s.closesWith(ws.GoingAway) // after which the script connects again
	}
	p.admitted()

	// The first application resumes, and its pages come back as the script's do.
	p = r.launch("e=1.10")
	s, err := p.dial()
	for deadline := time.Now().Add(20 * time.Second); err != nil && time.Now().Before(deadline); s, err = p.dial() {
		time.Sleep(10 * time.Millisecond)
	}
	r.ok(err)
	s.write(`{"listen":["event"]}`)
	s.read()
	s.gets(event("1", ""), event("10", ""))
}

// A stuckLog takes no line until it is closed.
type stuckLog chan struct{}

func (l stuckLog) Write(p []byte) (int, error) {
	<-l
	return len(p), nil
}

func TestStuckLoggerHoldsUpNoCall(t *testing.T) {
	log := make(stuckLog)
	defer close(log)
	r := newRig(t, script.Config{Logger: slog.New(slog.NewTextHandler(log, nil))})
	p := r.launch("e=1.1")
	for range 1025 { // The loss of one is logged.
		r.trigger("e=1.10")
	}
	if got := awaited(t, "an answer", p.begin("getOwnerApplication", "null")); got != "true" {
		t.Errorf("got %s", got)
	}
}
