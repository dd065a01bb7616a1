package cs2015

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// Identity subscribes to what the TV is showing (5.6.2).
//
// Like the other subscriptions, it is in force when it returns, is renewed
// until the stream is closed or ctx ends, and is then cancelled. A reader that
// falls behind gets the latest value.
func (c *Client) Identity(ctx context.Context) (*Stream[Identity], error) {
	return subscribe(ctx, c, serviceIdentity, func(id Identity) Identity { return id })
}

// Playback subscribes to the state of the TV's media players (5.6.6).
func (c *Client) Playback(ctx context.Context) (*Stream[[]Playback], error) {
	return subscribe(ctx, c, servicePlayback, func(ps players) []Playback { return ps })
}

// Timeline subscribes to the position in the media (5.6.5).
func (c *Client) Timeline(ctx context.Context) (*Stream[Timeline], error) {
	return subscribe(ctx, c, serviceTimeline, func(t Timeline) Timeline { return t })
}

// subscribe streams the notifications of a service, whose bodies are of type B.
func subscribe[B, T any](ctx context.Context, c *Client, service string, convert func(B) T) (*Stream[T], error) {
	started := make(chan error, 1)
	s := stream.Go(ctx, stream.Latest, func(ctx context.Context, send func(T)) error {
		sub := &subscription{Client: c, service: service, notify: func(m message) error {
			var body B
			err := m.decode(&body)
			if err == nil {
				send(convert(body))
			}
			return err
		}}
		err := sub.open(ctx)
		started <- err
		if err != nil {
			return err
		}
		return c.persist(ctx, service, func() error { return sub.follow(ctx) }, sub.open)
	})
	if err := <-started; err != nil {
		s.Close()
		return nil, wrap(service, err)
	}
	return s, nil
}

// dial opens the WebSocket at X_ATSC_App2AppURL and an app-endpoint, if any.
func (c *Client) dial(ctx context.Context, endpoint string) (*ws.Conn, error) {
	url := c.dev.App2AppURL
	if url == "" {
		return nil, cd.ErrNoEndpoint
	}
	if endpoint != "" {
		url = strings.TrimSuffix(url, "/") + "/" + endpoint
	}
	ctx, cancel := context.WithTimeout(ctx, c.cfg.Timeout)
	defer cancel()
	return ws.Dial(recheck.With(ctx, c.resumed), url, &ws.Config{HTTPClient: c.cfg.HTTPClient, Header: c.cfg.Header, Protocol: "cs2015", Logger: c.cfg.Logger})
}

var (
	errNoAnswer  = errors.New("the TV does not answer")
	errNotServed = errors.New("the TV speaks only the 2022 edition")
	errNoLease   = errors.New("the TV granted no time")
)

// A subscription is the companion's end of the steps in 5.6.1.5.
type subscription struct {
	*Client
	service string
	notify  func(message) error

	*socket
	lease time.Duration // as last granted
}

// open connects and subscribes.
func (s *subscription) open(ctx context.Context) error {
	conn, err := s.dial(ctx, "")
	if err != nil {
		return err
	}
	s.socket = newSocket(conn)
	if s.lease, err = s.request(ctx, typeSubscribe); err != nil {
		s.close(ws.Normal)
	}
	return err
}

// follow renews the subscription until that fails or ctx ends, and hangs up.
func (s *subscription) follow(ctx context.Context) (err error) {
	defer s.close(ws.Normal)
	for err == nil {
		if _, err = s.await(ctx, "", s.lease/2); errors.Is(err, errNoAnswer) {
			s.lease, err = s.request(ctx, typeRenew)
		}
	}
	if ctx.Err() != nil {
		_ = s.write(message{Version: version, Service: s.service, Type: typeCancel}, nil) // Closing cancels too.
	}
	return err
}

// request subscribes or renews, and returns the time that was granted.
func (s *subscription) request(ctx context.Context, typ string) (time.Duration, error) {
	asked := toSeconds(s.cfg.Lease)
	if err := s.write(message{Version: version, Service: s.service, Type: typ, Duration: &asked}, nil); err != nil {
		return 0, err
	}
	answer, err := s.await(ctx, fold(typ+typeResponse), s.cfg.Timeout)
	switch {
	case err != nil:
		return 0, err
	case answer.Code != 0 && answer.Code/100 != 2:
		return 0, StatusError(answer.Code)
	case answer.Duration == nil:
		return asked.duration(), nil
	case *answer.Duration == 0:
		return 0, errNoLease
	}
	return min(*answer.Duration, asked).duration(), nil
}

// await passes on notifications until an answer of the given type arrives, or
// until it has waited in vain, which is errNoAnswer.
func (s *subscription) await(ctx context.Context, typ string, patience time.Duration) (message, error) {
	timeout := systime.NewTimer(patience) // The TV counts a lease while this device sleeps.
	defer timeout.Stop()
	for {
		select {
		case <-ctx.Done():
			return message{}, ctx.Err()
		case <-timeout.C:
			return message{}, errNoAnswer
		case data, open := <-s.in:
			if !open {
				return message{}, s.err
			}
			m, err := parseMessage(data)
			switch {
			case err != nil && typ != "" && isJSONRPC(data):
				return message{}, errNotServed
			case err != nil || m.Service != s.service:
			case m.Type == "":
				err = s.notify(m)
			case m.Type == typ:
				return m, nil
			}
			if err != nil {
				s.cfg.Logger.Warn("message ignored", "err", err)
			}
		}
	}
}
