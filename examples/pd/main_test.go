package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A simulation is the running program, with a phone subscribed to everything.
type simulation struct {
	t       *testing.T
	ctx     context.Context
	in      io.WriteCloser
	out     *bufio.Scanner
	host    string
	tvPage  string
	reports lines
	phone   *websocket.Conn
}

// start runs the program until it is ready.
func start(t *testing.T, flags ...string) *simulation {
	opts, err := parseFlags(flag.NewFlagSet("pd", flag.ContinueOnError), append(flags, "-iface", testenv.Loopback(t), "-listen", "127.0.0.1:0"))
	must(t, err)
	opts.network.Groups = []netip.AddrPort{testenv.Group(t)}
	ctx := testenv.Context(t)
	stdin, in := io.Pipe()
	out, stdout := io.Pipe()
	report := make(lines, 100)
	result := make(chan error, 1)
	go func() {
		defer stdout.Close()
		result <- run(ctx, opts, stdin, stdout, report)
	}()
	t.Cleanup(func() { must(t, errors.Join(in.Close(), <-result)) })

	s := &simulation{t: t, ctx: ctx, in: in, out: bufio.NewScanner(out), reports: report}
	host := strings.TrimSuffix(s.expectLine("location: http://"), pd.DescriptionPath)
	s.host = host
	s.expectLine("companion page: http://" + host + "/companion/")
	s.tvPage = "http://127.0.0.1:" + s.expectLine("tv page: http://127.0.0.1:")
	s.expectLine("broadcaster wsURL: ws://" + host + "/a338/")
	s.expectLine("app2app local: ws://" + host + "/a338/")
	s.expectLine("ready")
	return s
}

func simulate(t *testing.T) *simulation {
	s := start(t)
	var err error
	s.phone, _, err = websocket.Dial(s.ctx, "ws://"+s.host+"/a338/companion", nil)
	must(t, err)
	s.phone.SetReadLimit(-1)
	t.Cleanup(func() { _ = s.phone.CloseNow() })
	s.call("org.atsc.subscribe", `{"msgType":["All"]}`, `"result"`)
	s.call("org.atsc.eventStream.subscribe", `{"schemeIdUri":"urn:quiz"}`, `"result"`)
	return s
}

// expectLine returns what follows prefix on the next line of output.
func (s *simulation) expectLine(prefix string) string {
	s.t.Helper()
	s.out.Scan()
	rest, ok := strings.CutPrefix(s.out.Text(), prefix)
	if !ok {
		s.t.Fatalf("got %q, want %q", s.out.Text(), prefix)
	}
	return rest
}

func (s *simulation) enter(line, answer string) {
	s.t.Helper()
	_, err := fmt.Fprintln(s.in, line)
	must(s.t, err)
	s.expectLine(answer)
}

func (s *simulation) call(method, params, want string) {
	s.t.Helper()
	request := fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":%q,"params":%s}`, method, params)
	must(s.t, s.phone.Write(s.ctx, websocket.MessageText, []byte(request)))
	s.awaitMessage(want)
}

func (s *simulation) awaitMessage(part string) {
	s.t.Helper()
	for {
		_, message, err := s.phone.Read(s.ctx)
		if err != nil {
			s.t.Fatalf("waiting for %s: %v", part, err)
		}
		if strings.Contains(string(message), part) {
			return
		}
	}
}

func writeFile(t *testing.T, content string) string {
	name := filepath.Join(t.TempDir(), "an alert.xml")
	must(t, os.WriteFile(name, []byte(content), 0o600))
	return name
}

func TestCommandsReachThePhone(t *testing.T) {
	const table = `<AEAT><AEA aeaId='a'><AEAText>Flood</AEAText></AEA></AEAT>`
	s := simulate(t)
	for _, step := range [][2]string{
		{"\n  service\turn:news \r", `"service":"urn:news"`},
		{"alert " + writeFile(t, table), table},
		{"clear", `"alertList":[]`},
		{"lls " + writeFile(t, "\x04\x00\x00\x01"+string(inflate.Gzip([]byte(table)))), table},
		{"guide " + writeFile(t, `<Service id="s" version="1" globalServiceID="urn:news"/>`), `"sgType":"Service"`},
		{"seek 12.5", `"currentTime":12.5`},
		{"event urn:quiz q1 two  words", `"value":"q1","eventTime":12.5,"data":"two  words"`},
		{"rate 1.5", `"playbackRate":1.5`},
		{"play", `"playbackState":0`},
		{"pause", `"playbackState":1`},
	} {
		s.enter(step[0], "ok")
		s.awaitMessage(step[1])
	}
	must(t, s.in.Close())
	s.call("org.atsc.query.service", `{}`, "urn:news")
}

func TestClockPutsARecordedGuideOnTheAir(t *testing.T) {
	units := testenv.CorpusFiles(t, "atsc3/esg-2020-11-17/raw/sgdu_*.gz")
	s := simulate(t)
	for _, unit := range units {
		s.enter("guide "+unit, "ok")
	}
	s.enter("service tag:sinclairplatform.com,2020:KVCW:2091", "ok")
	c, err := cd.Dial(s.ctx, cd.Device{
		Device: discovery.Device{ApplicationURL: "http://" + s.host + "/applications"},
		WSURL:  "ws://" + s.host + "/a338/companion",
	}, &cd.Config{Network: discovery.Network{Interfaces: []string{testenv.Loopback(t)}}})
	must(t, err)
	defer c.Close()
	if now, _, err := c.NowNext(s.ctx); now != nil || err != nil {
		t.Fatalf("by the system's clock: %v, %v", now, err)
	}

	at := time.Date(2020, 11, 17, 20, 10, 0, 0, time.UTC)
	s.enter("clock "+at.Format(time.RFC3339), "ok")
	now, next, err := c.NowNext(s.ctx)
	must(t, err)
	if now == nil || next == nil || now.Title("en") == "" || now.Start.After(at) || !now.End.After(at) {
		t.Errorf("at %v: now %+v, next %+v", at, now, next)
	}
}

func TestBadCommandsAreAnsweredWithTheCause(t *testing.T) {
	s := simulate(t)
	for line, cause := range map[string]string{
		"dance":                            `unknown command "dance"`,
		"service":                          "usage: service URI",
		"play now":                         "usage: play",
		"event urn:quiz q1":                "usage: event SCHEME VALUE DATA",
		"guide absent.xml":                 "open absent.xml",
		"clock noon":                       "the time",
		"lls " + writeFile(t, "<AEAT/>"):   "pd: this is XML",
		"rate fast":                        "the rate",
		"rate NaN":                         "pd: the playback rate",
		"seek -1":                          "the position",
		"seek NaN":                         "the position",
		"seek 1e99":                        "the position",
		"alert no\x1bfile":                 `open no\x1bfile`,
		"alert " + writeFile(t, "<html/>"): "pd: aeat:",
		strings.Repeat("x", cli.MaxLine):   "line is longer",
	} {
		s.enter(line, "error: "+cause)
	}
	s.enter("service "+strings.Repeat("x", cli.MaxLine-len("service \n")), "ok")
}

func TestUUIDFollowsTheName(t *testing.T) {
	if a, again, b := stableUUID("a"), stableUUID("a"), stableUUID("b"); a != again || a == b {
		t.Errorf("got %s and %s for one name, %s for another", a, again, b)
	}
}

func TestHelpListsFlagsAndCommands(t *testing.T) {
	var help strings.Builder
	flags := flag.NewFlagSet("pd", flag.ContinueOnError)
	flags.SetOutput(&help)
	_, err := parseFlags(flags, []string{"-h"})
	if !errors.Is(err, flag.ErrHelp) || !strings.Contains(help.String(), "-iface") || !strings.Contains(help.String(), "alert FILE") {
		t.Errorf("got %v and:\n%s", err, &help)
	}
}

func TestCertificateOutlivesARestartAndDamage(t *testing.T) {
	store := pd.DirStore(t.TempDir())
	pin := func() discovery.Pin {
		cfg, err := selfSigned(store, slog.New(slog.DiscardHandler))
		must(t, err)
		return discovery.PinOf(cfg.Certificates[0].Leaf)
	}
	first := pin()
	if pin() != first {
		t.Error("the key changed")
	}
	must(t, store.Save(certificateName, []byte("damaged")))
	if pin() == first {
		t.Error("a damaged file gave the old key")
	}
}
