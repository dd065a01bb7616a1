package screen

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/tpt"
)

// HandlerConfig configures a [TriggerHandler].
type HandlerConfig struct {
	// Consent is whether the viewer lets applications run on the phone, until
	// [TriggerHandler.SetConsent]. Default: they may.
	Consent lifecycle.Consent

	// Supports says whether the phone has the capabilities that an application
	// requires. If not, its triggers are ignored. It must not call the handler's
	// Close. Default: it has.
	Supports func(tpt.Capabilities) bool
}

// A TriggerHandler keeps the states of a phone's applications, and says what its
// browser is to do (US 8,887,223). It is safe for concurrent use. Once it has ended,
// its inputs return [net.ErrClosed].
//
// It acts on the activations whose destination includes second screens. A prep, susp
// or kill changes the application's state. An exec starts it and is then its input.
// The patent's action "TriggerEvent" is input only for one that is running. A Direct
// Execution trigger starts its application, in place of the last such, and is its
// input. A channel change releases them all.
//
// An activation waits a random share of its diffusion, and a Direct Execution launch
// of its spread. The triggers of one application stay in order: one that need not wait
// ends the wait of those before it. An application is not started late if it has been
// suspended, killed or replaced meanwhile.
type TriggerHandler struct {
	supports func(tpt.Capabilities) bool
	log      *slog.Logger
	events   *Stream[Event]

	mu      sync.Mutex
	send    func(Event) // nil once the handler has ended
	apps    lifecycle.Machine
	delayed []task // those that wait out a spread, in order of arrival
	held    []task // those of the application that waits for consent

	direct      lifecycle.App // named by the last Direct Execution trigger
	directEnded bool          // it has ended itself, so repeats do not start it
}

// HandleTriggers returns a handler that acts on the filtered stream from now on. It
// lasts as [Client.Triggers] does, or until it is closed.
func (c *Client) HandleTriggers(ctx context.Context, cfg HandlerConfig) (*TriggerHandler, error) {
	deliveries, err := c.Triggers(ctx)
	if err != nil {
		return nil, err
	}
	return newTriggerHandler(ctx, deliveries, cfg, c.cfg), nil
}

func newTriggerHandler(ctx context.Context, deliveries *Stream[Delivery], cfg HandlerConfig, client *ClientConfig) *TriggerHandler {
	h := &TriggerHandler{supports: cfg.Supports, log: client.Logger}
	h.apps.SetConsent(cfg.Consent)
	started := make(chan struct{})
	h.events = stream.Go(ctx, client.MaxUnread, func(ctx context.Context, send func(Event)) error {
		defer deliveries.Close()
		h.send = send
		close(started)
		h.run(ctx, deliveries)
		return deliveries.Err()
	})
	<-started
	return h
}

// Events returns the handler's one stream, which has every event since it began.
// If the receiver stays lost or the client is closed, the last events release every
// application. If the stream ends otherwise, as by [ErrOverflow], the reader must.
func (h *TriggerHandler) Events() *Stream[Event] { return h.events }

// Close ends the handler and waits for it, as closing its stream does. It may be
// repeated, and always returns nil.
func (h *TriggerHandler) Close() error { return h.events.Close() }

// State returns the state of app.
func (h *TriggerHandler) State(app lifecycle.App) lifecycle.State {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.apps.State(app)
}

// SetConsent records whether the viewer lets applications run on the phone.
func (h *TriggerHandler) SetConsent(c lifecycle.Consent) error {
	return h.input(func() ([]lifecycle.Change, error) { return h.apps.SetConsent(c), nil })
}

// Approve records that the viewer agrees to an application, in answer to a
// [ConsentRequest] or to undo [TriggerHandler.Terminate]. If that starts it, it is
// given the input that came while it waited, up to the last 256.
func (h *TriggerHandler) Approve(app lifecycle.App) error {
	return h.input(func() ([]lifecycle.Change, error) { return h.apps.Approve(app) })
}

// Terminate ends the active application at the viewer's wish. Triggers do not start
// it again until [TriggerHandler.Approve].
func (h *TriggerHandler) Terminate(app lifecycle.App) error {
	return h.input(func() ([]lifecycle.Change, error) { return h.apps.Terminate(app) })
}

// DestroyApplication is the active application's call to end itself. An exec starts
// it again, but a repeated Direct Execution trigger does not.
func (h *TriggerHandler) DestroyApplication(app lifecycle.App) error {
	return h.input(func() ([]lifecycle.Change, error) {
		changes, err := h.apps.Destroy(app)
		if err == nil && app == h.direct {
			h.directEnded = true
		}
		return changes, err
	})
}

// input gives the state machine an input from the viewer or an application.
func (h *TriggerHandler) input(f func() ([]lifecycle.Change, error)) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	err := net.ErrClosed
	if h.send != nil {
		var changes []lifecycle.Change
		changes, err = f()
		h.report(changes)
	}
	if err != nil {
		return fmt.Errorf("screen: %w", err)
	}
	return nil
}

// run acts on deliveries, and on delayed tasks as they come due, until ctx or the
// deliveries end.
func (h *TriggerHandler) run(ctx context.Context, deliveries *Stream[Delivery]) {
	var next time.Time // when a delayed task is due; zero if there is none
	for {
		wait, cancel := ctx, func() {}
		if !next.IsZero() {
			wait, cancel = context.WithDeadline(ctx, next)
		}
		d, err := deliveries.Next(wait)
		ended := err != nil && (wait.Err() == nil || ctx.Err() != nil)
		cancel()
		if ended {
			break
		}
		wanted := err == nil && h.wants(d.Message)

		h.mu.Lock()
		if wanted {
			h.receive(d)
		}
		next = h.runDue()
		h.mu.Unlock()
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.tune(lifecycle.Channel{})
	h.send = nil
}

// wants reports whether m concerns this phone. It calls the user's code.
func (h *TriggerHandler) wants(m Message) bool {
	a, ok := m.(AugmentedTrigger)
	if !ok {
		return true
	}
	return (a.Destination == tpt.Secondary || a.Destination == tpt.Both) &&
		(a.Capabilities == "" || h.supports == nil || h.supports(a.Capabilities))
}
