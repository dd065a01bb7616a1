//go:build firmware

package firmware

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/a338test"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// A tv is a run of examples/libpd/tv.
type tv struct {
	t        *testing.T
	cmd      *exec.Cmd
	in       io.Writer
	out      *bufio.Scanner
	log      bytes.Buffer // whole once stop has returned
	location string
}

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func startTV(t *testing.T, program string, args ...string) *tv {
	tv := &tv{t: t, cmd: exec.CommandContext(t.Context(), filepath.Join(built, program), args...)}
	tv.in, tv.out, tv.cmd.Stderr = must(tv.cmd.StdinPipe())(t), bufio.NewScanner(must(tv.cmd.StdoutPipe())(t)), &tv.log
	if err := tv.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = tv.cmd.Wait() // The test's end has killed it, unless stop came first.
		if t.Failed() {
			t.Log(&tv.log)
		}
	})
	tv.location = strings.TrimPrefix(tv.answer(), "location: ")
	if got := tv.answer(); got != "ready" {
		t.Fatalf("the TV says %q", got)
	}
	return tv
}

func (tv *tv) answer() string {
	tv.out.Scan()
	return tv.out.Text()
}

func (tv *tv) do(format string, args ...any) {
	tv.t.Helper()
	command := fmt.Sprintf(format, args...)
	fmt.Fprintln(tv.in, command)
	if got := tv.answer(); got != "ok" {
		tv.t.Fatalf("%s: %q", command, got)
	}
}

func (tv *tv) give(command string, data []byte) {
	tv.t.Helper()
	name := filepath.Join(tv.t.TempDir(), "file")
	if err := os.WriteFile(name, data, 0o600); err != nil {
		tv.t.Fatal(err)
	}
	tv.do("%s %s", command, name)
}

// alert gives the TV an LLS table, whose alert names the file map.txt.
func (tv *tv) alert(version byte) {
	table := bytes.NewBuffer([]byte{4, 1, 0, version})
	z := gzip.NewWriter(table)
	fmt.Fprintf(z, `<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">
		<AEA aeaId="a%d" issuer="WXYZ" audience="public" aeaType="alert" priority="4">
		<Header effective="2026-01-01T00:00:00Z" expires="2099-01-01T00:00:00Z"/>
		<AEAText xml:lang="en">Move to high ground.</AEAText><Media url="map.txt" contentType="text/plain"/></AEA></AEAT>`, version)
	_ = z.Close() // A buffer takes everything.
	tv.give("lls", table.Bytes())
}

func (tv *tv) guide(version byte) {
	tv.give("guide", fmt.Appendf(nil, `<Service xmlns="urn:oma:xml:bcast:sg:fragments:1.1" id="s%d" version="1" globalServiceID="urn:news"/>`, version))
}

func (tv *tv) stop() {
	tv.t.Helper()
	if err := tv.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		tv.t.Fatal(err)
	}
	if err := tv.cmd.Wait(); err != nil {
		tv.t.Errorf("after SIGTERM: %v", err)
	}
}

func mediaDir(t *testing.T) string {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "map.txt"), []byte("north"), 0o600); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestATVInCPassesConform(t *testing.T) {
	tv := startTV(t, "tv", "-media", mediaDir(t))
	conform := exec.CommandContext(t.Context(), filepath.Join(built, "conform"),
		"-iface", testenv.Loopback(t), "-location", tv.location, "-prompt", "-json", "-timeout", "30s")
	var out bytes.Buffer
	conform.Stdout = &out
	answers, prompts := must(conform.StdinPipe())(t), bufio.NewScanner(must(conform.StderrPipe())(t))
	if err := conform.Start(); err != nil {
		t.Fatal(err)
	}
	for n := byte(1); prompts.Scan(); n++ {
		fmt.Fprintln(answers, tv.operate(prompts.Text(), n))
	}
	err := conform.Wait()

	var report a338test.Report
	if err := json.Unmarshal(out.Bytes(), &report); err != nil || len(report.Results) == 0 {
		t.Fatalf("%v in %s", err, &out)
	}
	for _, r := range report.Results {
		// The library cannot be told to advertise, and has no broadcaster's application.
		excused := r.Status == a338test.Skipped && slices.Contains([]string{
			"advertisement", "broadcaster", "companions", "launch", "relay",
		}, strings.Split(r.Name, "-")[0])
		if r.Status != a338test.Pass && !excused {
			t.Errorf("%s: %s: %s", r.Name, r.Status, r.Reason)
		}
	}
	if err != nil {
		t.Error("conform:", err)
	}
	tv.stop()
}

// operate does what conform's nth prompt asks, and returns the answer to it.
func (tv *tv) operate(prompt string, n byte) string {
	asks := func(task string) bool { return strings.HasPrefix(prompt, task) }
	var scheme, value string
	switch {
	case asks("Select a service and raise an alert"):
		tv.do("service urn:news")
		tv.do("play 0 1")
		tv.guide(n)
		tv.alert(n)
	case asks("Select another service"):
		tv.do("service urn:service:%d", n)
	case asks("Load a new"):
		tv.guide(n)
	case asks("Raise a new alert"):
		tv.alert(n)
	case asks("Seek"):
		tv.do("play %d0000 1", n)
	case asks("Pause"):
		tv.do("pause 0")
	case asks("Change the speed"):
		tv.do("play 0 %d", n)
	case asks("Send an event"):
		must(fmt.Sscanf(prompt, "Send an event with the scheme %s and the value %s", &scheme, &value))(tv.t)
		tv.do("event %s %s data", scheme, strings.TrimSuffix(value, "."))
	default:
		return "skip"
	}
	return ""
}

// await returns the first value of a stream that is wanted.
func await[T any](t *testing.T, s *cd.Stream[T], wanted func(T) bool) (v T) {
	t.Helper()
	for !wanted(v) {
		v = must(s.Next(testenv.Context(t)))(t)
	}
	return v
}

func TestATVInCAlertsAPhone(t *testing.T) {
	ctx := testenv.Context(t)
	args := []string{"-name", "Salle à manger", "-media", mediaDir(t), "-state", t.TempDir(), "-trace"}
	tv := startTV(t, "tv-static", args...)
	cfg := &cd.Config{Network: discovery.Network{Interfaces: []string{testenv.Loopback(t)}}}
	dev := must(cd.FindFirst(ctx, cfg))(t)
	if dev.Name != "Salle à manger" || dev.Location != tv.location {
		t.Fatalf("found %q at %s", dev.Name, dev.Location)
	}
	phone := must(cd.Dial(ctx, dev, cfg))(t)
	defer phone.Close()
	alerts, events := must(phone.ActiveAlerts(ctx))(t), must(phone.Events(ctx, "urn:quiz", ""))(t)

	tv.do("lls %s/alert.lls", built) // the guide's
	tv.alert(2)
	active := await(t, alerts, func(a []cd.ActiveAlert) bool { return len(a) == 2 })
	for _, a := range active {
		if a.ID != "a2" {
			if got := a.EventDesc.Pick("en"); got != "Flash Flood Warning" {
				t.Errorf("the guide's alert is %q", got)
			}
			continue
		}
		media := must(phone.OpenMedia(ctx, a.Media[0].URL))(t)
		defer media.Close()
		if got := string(must(io.ReadAll(media))(t)); got != "north" || a.Text.Pick("en") != "Move to high ground." {
			t.Errorf("the alert says %q, and its media %q", a.Text.Pick("en"), got)
		}
	}

	tv.do("event urn:quiz 7 Who won?")
	if e := await(t, events, func(e a338.Event) bool { return e.Scheme != "" }); e.Value != "7" || string(e.Data) != "Who won?" || e.ID != nil {
		t.Errorf("event %+v", e)
	}
	tv.do("pause 61500")
	if at, state := must(phone.QueryMediaTime(ctx))(t), must(phone.QueryPlaybackState(ctx))(t); at.Current != 61500*time.Millisecond || state != a338.Paused {
		t.Errorf("%v at %v", state, at.Current)
	}
	tv.do("clock 2208988800000")
	if got := must(phone.QueryWallClock(ctx))(t); got.UTC().Format("2006-01-02 15") != "2040-01-01 00" {
		t.Errorf("the clock says %v", got)
	}
	tv.do("clear")
	if got := must(phone.QueryAlerts(ctx))(t); len(got.Alerts) != 0 {
		t.Errorf("%d alerts after clear", len(got.Alerts))
	}
	tv.stop()
	for _, want := range []string{`log: msg="companion connected"`, "org.atsc.query.rmpMediaTime"} {
		if !strings.Contains(tv.log.String(), want) {
			t.Errorf("the C program's log lacks %s", want)
		}
	}

	tv = startTV(t, "tv-static", args...)
	if again := must(cd.Describe(ctx, tv.location, cfg))(t); again.UDN != dev.UDN {
		t.Errorf("after a restart the TV is %s, and was %s", again.UDN, dev.UDN)
	}
	tv.stop()
}
