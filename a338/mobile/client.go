package mobile

import (
	"context"
	"log/slog"
	"net"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/lifetime"
)

// pollPeriod is how often a TV that does not announce its playback is asked.
const pollPeriod = time.Second

// Options describes the application. Any field may be left empty.
type Options struct {
	// Name is what a TV calls this device when it asks its viewer about it.
	Name string

	// Languages lists the user's language tags in order of preference, with commas
	// between them: "es-MX,en". Text that is in none of them is given as it comes.
	Languages string

	// LaunchURL is the link that opens the application. If it is set, a TV asks
	// the launcher to open it when an alert finds the application closed.
	LaunchURL string

	// StateDir is a private folder in which the launcher keeps its identity, so
	// that a TV knows this device after a restart or at another address.
	StateDir string

	// Verbose writes a log to standard error, which gomobile leads to logcat.
	Verbose bool
}

// A Client finds TVs, connects to them and runs the launcher.
type Client struct {
	options Options
	errors  *reporter
	logger  *slog.Logger
	stack   discovery.SuppliedStack
	network discovery.Network
	work    lifetime.Group

	mu      sync.Mutex
	members map[member]struct{}
}

// A member is a connection or a launcher, which the client resumes and closes.
type member interface {
	Resume()
	Close() error
}

// NewClient returns a client. It opens no socket yet. Either argument may be null.
func NewClient(options *Options, errorListener ErrorListener) *Client {
	c := &Client{errors: &reporter{listener: errorListener}}
	c.network.Stack = &c.stack
	if options != nil {
		c.options = *options
	}
	if c.options.Verbose {
		c.logger = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelDebug}))
	}
	return c
}

// Resume says that the application has come back from being suspended. Every
// connection checks its link at once, and the launcher announces itself.
func (c *Client) Resume() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for m := range c.members {
		m.Resume()
	}
}

// Close ends the client's searches, connections and launcher. It blocks until
// the last two have said goodbye.
func (c *Client) Close() { c.work.Close() }

// adopt keeps m until life is stopped or the client is closed, and then ends both.
// It reports false if the client is closed already.
func (c *Client) adopt(m member, life *lifetime.Group) bool {
	c.mu.Lock()
	if c.members == nil {
		c.members = make(map[member]struct{})
	}
	c.members[m] = struct{}{}
	c.mu.Unlock()

	release := func() {
		select {
		case <-life.Context().Done():
		case <-c.work.Context().Done():
		}
		c.mu.Lock()
		delete(c.members, m)
		c.mu.Unlock()
		life.Stop()
		m.Close()
	}
	if c.work.Go(release) {
		return true
	}
	release()
	return false
}

// untilClosed runs a request, which fails with [net.ErrClosed] if life is stopped first.
func untilClosed(life *lifetime.Group, request func(context.Context) error) error {
	err := life.Do(context.Background(), request)
	if err != nil && life.Closed() {
		return net.ErrClosed
	}
	return err
}

func (c *Client) config() *cd.Config {
	return &cd.Config{Network: c.network, Poll: pollPeriod, Logger: c.logger}
}

func (c *Client) languages() []string {
	return strings.FieldsFunc(c.options.Languages, func(r rune) bool { return r == ',' || r == ' ' })
}
