package usage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
)

const (
	week             = 7 * 24 * time.Hour
	checkpointPeriod = 5 * time.Minute
	putTimeout       = time.Minute
	batchSize        = 256 << 10 // stored bytes after which a CDM takes no more records
)

// A server is the schedule of one destination.
type server struct {
	Since    time.Time `json:"since"` // when its week began
	Reported time.Time `json:"reported,omitzero"`

	retry time.Time // zero unless the last report failed
	pause backoff.Backoff
	gone  bool // the last report was answered with 404 or 410
}

// run sends reports when they are due, and saves open sessions. It reads the
// clock each minute instead of sleeping for a week, because a receiver's clock
// can be reset and its timers stop in standby.
func (r *Recorder) run() {
	ctx := r.life.Context()
	minutes, checkpoints := time.NewTicker(time.Minute), time.NewTicker(checkpointPeriod)
	defer minutes.Stop()
	defer checkpoints.Stop()
	for ctx.Err() == nil {
		if err := r.report(ctx, false); err != nil && ctx.Err() == nil {
			// The error is not logged: it names a server, which reveals what was
			// watched.
			r.log.Warn("usage: a report failed and will be sent again")
		}
		select {
		case <-ctx.Done():
		case <-r.wake:
		case <-minutes.C:
			r.warn(r.save())
		case <-checkpoints.C:
			r.warn(r.checkpoint())
		}
	}
}

func (r *Recorder) warn(err error) {
	if err != nil && !errors.Is(err, net.ErrClosed) {
		r.log.Warn("usage: could not record", "err", err)
	}
}

// Report sends every record now, due or not. The recorder reports by itself;
// this is for when the network returns, or to learn why reports fail.
func (r *Recorder) Report(ctx context.Context) error {
	err := r.life.Do(ctx, func(ctx context.Context) error { return r.report(ctx, true) })
	if errors.Is(err, net.ErrClosed) && r.life.Closed() {
		return errClosed
	}
	return err
}

func (r *Recorder) report(ctx context.Context, all bool) (err error) {
	select {
	case r.sending <- struct{}{}:
		defer func() { <-r.sending }()
	case <-ctx.Done():
		err = fmt.Errorf("usage: %w", ctx.Err())
	}
	if r.life.Closed() {
		return errClosed
	}
	if err != nil {
		return err
	}
	for _, url := range r.due(all) {
		for more := true; more; {
			var failure error
			more, failure = r.send(ctx, url)
			err = errors.Join(err, failure)
		}
	}
	return err
}

// due returns the servers to report to (A/105 9.2.3.3 and 9.2.3.4).
func (r *Recorder) due(all bool) []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.followClock()
	now := r.clock.Now()
	nearlyFull := r.used >= r.capacity-r.capacity/5
	return slices.DeleteFunc(slices.Sorted(maps.Keys(r.held)), func(url string) bool {
		s := r.servers[url]
		switch {
		case all:
			return false
		case !s.retry.IsZero():
			return time.Now().Before(s.retry)
		}
		// A week that begins in the future means that the clock was set back.
		return !nearlyFull && now.Sub(s.Since) < week && !s.Since.After(now)
	})
}

// send sends a server one CDM, and says whether to send it another.
func (r *Recorder) send(ctx context.Context, url string) (more bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, putTimeout)
	defer cancel()

	r.mu.Lock()
	r.abort = cancel
	var batch []*record
	sent, size := map[*record]bool{}, 0
	for _, c := range r.records {
		if c.Server != url {
			continue
		}
		more = size >= batchSize
		if more {
			break
		}
		batch, sent[c] = append(batch, c), true
		size += c.size()
	}
	s := r.servers[url]
	r.mu.Unlock()
	if len(batch) == 0 {
		return false, nil
	}

	status, err := r.put(ctx, url, compose(batch))

	r.mu.Lock()
	if err != nil {
		s.pause.Min, s.pause.Max = time.Minute, time.Hour
		s.retry = time.Now().Add(s.pause.Next())
		s.gone = status == http.StatusNotFound || status == http.StatusGone
		r.mu.Unlock()
		return false, fmt.Errorf("usage: report: %w", err)
	}
	r.erase(func(c *record) bool { return sent[c] })
	if now := r.clock.Now().UTC(); !more {
		*s = server{Since: now, Reported: now}
	}
	r.mu.Unlock()
	return more, r.save()
}

func (r *Recorder) put(ctx context.Context, url string, m *Message) (status int, err error) {
	body, err := m.Marshal()
	if err != nil {
		return 0, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPut, url, bytes.NewReader(body))
	if err != nil {
		return 0, err
	}
	req.Header.Set("Content-Type", "text/xml; charset=utf-8")
	resp, err := r.client.Do(req)
	if err != nil {
		return 0, err
	}
	resp.Body.Close()
	if resp.StatusCode/100 != 2 {
		err = fmt.Errorf("PUT %q: status %d", req.URL.Redacted(), resp.StatusCode)
	}
	return resp.StatusCode, err
}

// readdress moves a service's records from a failing server to the one that its
// provider names now, if the old address was a mistake (A/105 9.2.3.4). Unless the
// application vouches for it, the new server may be an advertiser's. Then only a
// URL on the same host that was not found counts as a mistake.
func (r *Recorder) readdress(to *record, vouched bool) {
	mistaken := map[string]bool{}
	for url := range r.held {
		if s := r.servers[url]; url != to.Server && !s.retry.IsZero() && (vouched || s.gone && hostOf(url) == hostOf(to.Server)) {
			mistaken[url] = true
		}
	}
	if len(mistaken) == 0 {
		return
	}
	r.replace(func(c *record) bool {
		return mistaken[c.Server] && c.Provider == to.Provider && c.NRT == to.NRT && c.Number == to.Number
	}, func(c *record) { c.Server = to.Server })
}

// compose makes a CDM that names each service once (A/105 9.2.2).
func compose(records []*record) *Message {
	type key struct {
		nrt         bool
		number      uint16
		serviceType uint8
	}
	m, index := new(Message), map[key]int{}
	for _, c := range records {
		k := key{c.NRT, c.Number, c.ServiceType}
		if _, ok := index[k]; !ok && c.NRT {
			index[k] = len(m.NRTServices)
			m.NRTServices = append(m.NRTServices, NRTService{ID: c.Number})
		} else if !ok {
			index[k] = len(m.Channels)
			m.Channels = append(m.Channels, Channel{Number: unpackChannel(c.Number), ServiceType: c.ServiceType})
		}
		if c.NRT {
			s := &m.NRTServices[index[k]]
			s.Selections = append(s.Selections, Selection{Interval: c.Interval, Items: c.Items})
		} else {
			ch := &m.Channels[index[k]]
			ch.Views = append(ch.Views, View{Interval: c.Interval, Display: c.Display, TimeShift: c.TimeShift, Apps: c.Items})
		}
	}
	return m
}
