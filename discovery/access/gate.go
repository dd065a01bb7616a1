package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/redact"
)

const (
	maxDevices    = 256
	maxPrompts    = 4 // open at once, and one for each address
	promptTimeout = 2 * time.Minute

	// promptPause is how long an address causes no prompt after one that the
	// viewer refused or ignored. Otherwise a client that retries, or that makes
	// up a new secret each time, would keep a prompt on the screen.
	promptPause = 30 * time.Second
)

// ErrUnknownDevice reports an ID that is not among [Gate.Devices].
var ErrUnknownDevice = errors.New("no such device")

// A GateConfig says how a [Gate] asks and where it remembers.
type GateConfig struct {
	// Ask shows the viewer a prompt and waits for the answer. It is required.
	// Take the prompt down when ctx ends: after two minutes, when the device is
	// allowed, revoked or forgotten meanwhile, or when the gate closes. An error
	// means no answer, so the device can be asked about again. Up to four calls
	// run at once, each on its own goroutine.
	Ask func(ctx context.Context, d Device) (allow bool, err error)

	// Store keeps the answers across restarts. Default: they are not kept.
	Store secondscreen.Store

	// Logger is told of answers, and of trouble with the store. Default: none.
	Logger *slog.Logger
}

// A Gate asks the viewer about each device when it first uses the TV, and
// remembers the answer. Until there is one, the device gets [ErrPending] at
// once. A search asks nothing: descriptions and DIAL queries are open to all.
//
// Make one with [NewGate], and put it in the [Policy] of every role. Its methods
// may be called concurrently.
type Gate struct {
	cfg GateConfig

	// serve is serveHTTP. Policy.Wrap calls it through this field so that the
	// linker drops the gate from a program that never calls NewGate.
	serve func(http.ResponseWriter, *http.Request, Policy, http.Handler)

	prompts sync.WaitGroup
	saving  sync.Mutex // keeps an older list from being saved over a newer one

	mu      sync.Mutex
	devices map[string]*record // by ID
	closed  bool
}

// A record is a device and what is going on about it. The gate's lock guards it.
type record struct {
	Device
	allowed      context.Context    // set when allowed; ends when it no longer is
	revoke       context.CancelFunc // ends allowed
	cancelPrompt context.CancelFunc // nil unless a prompt is open
	pausedUntil  time.Time          // see promptPause
}

// setState closes any prompt, and begins or ends the allowed context.
func (r *record) setState(state State) {
	r.closePrompt()
	if state == r.State {
		return
	}
	if r.State == Allowed {
		r.revoke()
	}
	if state == Allowed {
		r.allowed, r.revoke = context.WithCancel(context.Background())
	}
	r.State, r.Since = state, time.Now()
}

func (r *record) closePrompt() {
	if r.cancelPrompt != nil {
		r.cancelPrompt()
		r.cancelPrompt = nil
	}
}

// NewGate returns a gate with the answers in cfg.Store. Close it after the roles
// that use it. A damaged document is logged and set aside, and the viewer is
// asked anew. One that cannot be read, or is from a later release, is an error.
func NewGate(cfg GateConfig) (*Gate, error) {
	if cfg.Ask == nil {
		return nil, errors.New("access: a gate needs an Ask function")
	}
	cfg.Logger = redact.Logger(cfg.Logger)
	g := &Gate{cfg: cfg, devices: make(map[string]*record)}
	g.serve = g.serveHTTP
	if err := g.load(); err != nil {
		return nil, fmt.Errorf("access: %w", err)
	}
	return g, nil
}

// Devices returns the devices that the gate knows, ordered by their Since. There
// are at most 256: to make room it forgets the oldest that is not allowed.
func (g *Gate) Devices() []Device {
	g.mu.Lock()
	defer g.mu.Unlock()
	list := make([]Device, 0, len(g.devices))
	for _, r := range g.devices {
		list = append(list, r.Device)
	}
	slices.SortFunc(list, func(a, b Device) int { return cmp.Or(a.Since.Compare(b.Since), cmp.Compare(a.ID, b.ID)) })
	return list
}

// Allow admits a device that is pending or was refused.
//
// Like Revoke and Forget, it takes effect at once and then saves. If saving
// fails it returns the error, and the change holds until the next restart,
// unless a later call saves it.
func (g *Gate) Allow(id string) error {
	return g.change(id, func(r *record) { r.setState(Allowed) })
}

// Revoke refuses a device from now on, and hangs up on it: its requests, sockets,
// subscriptions and registrations for launch end.
func (g *Gate) Revoke(id string) error {
	return g.change(id, func(r *record) { r.setState(Refused) })
}

// Forget hangs up as Revoke does and removes the device, so that the viewer is
// asked again when it returns.
func (g *Gate) Forget(id string) error {
	return g.change(id, func(r *record) {
		r.setState(Refused)
		delete(g.devices, id)
	})
}

// change applies f to a device under the lock, and saves.
func (g *Gate) change(id string, f func(*record)) error {
	g.mu.Lock()
	r, known := g.devices[id]
	if known {
		f(r)
	}
	g.mu.Unlock()
	if !known {
		return fmt.Errorf("access: %w: %q", ErrUnknownDevice, id)
	}
	if err := g.save(); err != nil {
		return fmt.Errorf("access: %w", err)
	}
	return nil
}

// WhileAllowed returns a context that ends when a device is revoked or
// forgotten, and has ended already if the device is not allowed now. Tie to it
// whatever outlives the device's request; see [DeviceID]. Closing the gate does
// not end it. A nil gate allows everyone, so its context never ends.
func (g *Gate) WhileAllowed(id string) context.Context {
	if g == nil {
		return context.Background()
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if r := g.devices[id]; r != nil && r.State == Allowed {
		return r.allowed
	}
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	return ended
}

// Close ends the open prompts and waits for Ask to return, so Ask must not call
// it. The answers stay in force, and nobody is asked again. It may be repeated,
// and always returns nil.
func (g *Gate) Close() error {
	g.mu.Lock()
	g.closed = true
	for _, r := range g.devices {
		r.closePrompt()
	}
	g.mu.Unlock()
	g.prompts.Wait()
	return nil
}
