package a338test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/httpurl"
)

// ErrNotFound reports a search that no Primary Device answered.
var ErrNotFound = errors.New("no Primary Device answered the search")

// A check judges one requirement. It returns nil, a skip or the fault.
type check struct {
	name, clause, requirement string
	run                       func(context.Context, *probe) error
}

// A skip says why a requirement cannot be judged.
type skip string

func (s skip) Error() string { return string(s) }

// A probe is the examination of one receiver. Each check leaves in it what the
// later ones need, even from a faulty answer, so that one fault hides no other.
type probe struct {
	cfg Config

	// Of the running check.
	log      transcript
	deadline time.Time
	timer    *time.Timer // ends it

	heard       *sighting
	location    *url.URL
	description *page
	resource    *url.URL // of the ATSC application
	infoPage    *page
	info        *appInfo
	wsURL       *url.URL
	connects    bool

	launcher     *launcher
	app          broadcaster
	pairs        bool   // whether the relay does
	registration string // the params that asked for automatic launch
	autoLaunched bool
}

// Check examines the receiver at [Config.Location], or else each one that
// answers a search, up to 64. A fault of a receiver is in its Report; an error
// means that the checks could not be made.
//
// Apart from what the hooks do, it leaves a receiver as it found it.
func Check(ctx context.Context, cfg *Config) ([]Report, error) {
	c := cfg.withDefaults()
	sightings, err := c.targets(ctx)
	if err != nil {
		return nil, fmt.Errorf("a338test: %w", err)
	}
	var reports []Report
	for _, s := range sightings {
		p := &probe{cfg: c, heard: s}
		if c.Location != "" {
			p.location, _ = parseLocation(c.Location) // targets has vetted it
		}
		reports = append(reports, p.examine(ctx))
		if ctx.Err() != nil {
			return nil, fmt.Errorf("a338test: %w", ctx.Err())
		}
	}
	return reports, nil
}

// examine runs the checks until ctx ends, and then removes their traces.
func (p *probe) examine(ctx context.Context) Report {
	defer func() {
		p.unregister(ctx)
		if p.launcher != nil {
			p.launcher.stop()
		}
	}()
	report := Report{Location: p.heard.location}
	for _, next := range slices.Concat(ssdpChecks(), httpChecks(), rpcChecks(), apiChecks(), notifyChecks(),
		mediaChecks(), broadcasterChecks(), relayChecks(), autoLaunchChecks(), departureChecks()) {
		if ctx.Err() != nil {
			break
		}
		report.Results = append(report.Results, p.judge(ctx, next))
	}
	return report
}

// Test runs [Check], and reports each result as a subtest of t.
func Test(t *testing.T, cfg *Config) {
	t.Helper()
	reports, err := Check(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	for _, report := range reports {
		for _, r := range report.Results {
			t.Run(r.Name, func(t *testing.T) {
				t.Logf("%q, A/338 %s: %s", report.Location, r.Clause, r.Requirement)
				for _, m := range r.Messages {
					arrow := "<-"
					if m.Sent {
						arrow = "->"
					}
					t.Logf("%s %q", arrow, m.Text)
				}
				switch r.Status {
				case Pass:
				case Skipped:
					t.Skipf("%q", r.Reason)
				case Fail:
					t.Errorf("%q", r.Reason)
				}
			})
		}
	}
}

// targets returns the receivers to check.
func (cfg *Config) targets(ctx context.Context) ([]*sighting, error) {
	if cfg.Location == "" {
		if cfg.NoSearch || cfg.Provoke != nil || cfg.PublishEvent != nil || cfg.Announce != nil {
			return nil, errors.New("NoSearch and the hooks need a Location")
		}
	} else if _, err := parseLocation(cfg.Location); err != nil {
		return nil, err
	}
	if cfg.BroadcasterURL != "" {
		if cfg.Location == "" {
			return nil, errors.New("BroadcasterURL needs a Location")
		}
		if _, err := parseURL(cfg.BroadcasterURL, "ws", "wss"); err != nil {
			return nil, fmt.Errorf("BroadcasterURL: %w", err)
		}
	}
	if cfg.NoSearch {
		return []*sighting{{location: cfg.Location}}, nil
	}
	return cfg.search(ctx)
}

func (p *probe) judge(ctx context.Context, c check) Result {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	p.log, p.deadline, p.timer = nil, time.Now().Add(p.cfg.Timeout), time.AfterFunc(p.cfg.Timeout, cancel)
	defer p.timer.Stop()
	err := c.run(ctx, p)
	if ctx.Err() != nil && (errors.As(err, new(linkError)) || errors.Is(err, context.Canceled)) {
		err = fmt.Errorf("what was awaited did not come within %v", p.cfg.Timeout)
	}
	r := Result{Name: c.name, Clause: c.clause, Requirement: c.requirement, Status: Pass, Messages: p.log}
	if err != nil {
		r.Status, r.Reason = Fail, clip(strings.ReplaceAll(err.Error(), "\n", "; "))
		if errors.As(err, new(skip)) {
			r.Status = Skipped
		}
	}
	return r
}

// parseURL reads an absolute URL with one of two schemes.
func parseURL(raw, plain, secure string) (*url.URL, error) {
	u, err := url.Parse(raw)
	if err != nil || u.Scheme != plain && u.Scheme != secure || u.Hostname() == "" {
		return nil, fmt.Errorf("%q is not an absolute %s or %s URL", raw, plain, secure)
	}
	return u, nil
}

// parseLocation supplies a missing scheme, so that the checks can go on.
func parseLocation(raw string) (*url.URL, error) {
	if !strings.Contains(raw, "://") {
		raw = "http://" + raw
	}
	return parseURL(raw, "http", "https")
}

// admit refuses a URL by which the receiver at host would send us elsewhere.
func (p *probe) admit(u *url.URL, host string) error {
	from, _ := netip.ParseAddr(host)
	to, _ := netip.ParseAddr(u.Hostname())
	if err := (httpurl.Guard{Host: host, From: from, Allow: p.cfg.AllowURL}).Check(u); err != nil {
		return fmt.Errorf("%q is not dialled; see Config.AllowURL: %w", u, err)
	}
	if to.Is6() && to.IsLinkLocalUnicast() && from.Zone() != "" {
		u.Host = strings.Replace(u.Host, u.Hostname(), to.WithZone(from.Zone()).String(), 1)
	}
	return nil
}
