package pd

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/a338"
)

// SetService sets the current service, by its globalServiceID, or to none if
// uri is empty. Subscribers are told if it changed.
func (d *Device) SetService(uri string) {
	d.set(func() error {
		if uri == d.service {
			return nil
		}
		if err := d.announce(a338.MsgServiceChange, a338.Service{ID: uri}); err != nil {
			return err
		}
		d.service = uri
		d.changed()
		return nil
	})
}

// SetGuideURLs sets where the service guide's fragments can be fetched, and
// tells subscribers even if the list is the same, since the fragments may not
// be. A URL that is only a path, from "/", goes to each companion with the scheme
// and host by which it reached the device. A list that does not fit in a message
// of 4 MiB is an error.
func (d *Device) SetGuideURLs(urls []a338.GuideURL) error {
	return d.update(func() error { return d.setGuideURLs(slices.Clone(urls)) })
}

// setGuideURLs keeps urls. The caller holds d.mu.
func (d *Device) setGuideURLs(urls []a338.GuideURL) error {
	const longBase = "https://[ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff]:65535"
	if _, err := guideNotice(urls, longBase); err != nil {
		return err
	}
	d.guide = urls
	d.watchers.guideVersion++
	d.changed()
	// The notice has no content: the URLs depend on how each companion reaches us.
	d.broadcast(&notice{msgType: a338.MsgServiceGuideChange, key: string(a338.MsgServiceGuideChange)})
	return nil
}

// sendGuide sends the guide's URLs. It keeps in encoded what it has encoded for
// each name by which the device was reached. The caller holds d.mu.
func (d *Device) sendGuide(s *session, encoded map[string]*notice) {
	if encoded[s.base] == nil {
		n, err := guideNotice(d.guide, s.base)
		if err != nil {
			d.warnLater("guide change not sent", "addr", s.addr, "err", err)
			return
		}
		encoded[s.base] = n
	}
	s.tell(encoded[s.base])
}

func guideNotice(urls []a338.GuideURL, base string) (*notice, error) {
	return stateNotice(a338.MsgServiceGuideChange, a338.GuideURLs{URLs: guideAt(urls, base)})
}

// guideAt returns a copy of urls with base before each that is only a path.
func guideAt(urls []a338.GuideURL, base string) []a338.GuideURL {
	urls = slices.Clone(urls)
	for i, u := range urls {
		if strings.HasPrefix(u.URL, "/") && !strings.HasPrefix(u.URL, "//") {
			urls[i].URL = base + u.URL
		}
	}
	return urls
}

// PublishEvent sends an event to the companions that subscribed to its stream.
func (d *Device) PublishEvent(e a338.Event) error {
	switch {
	case e.Scheme == "":
		return errors.New("pd: the event has no scheme")
	case e.Time < 0 || e.Duration < 0:
		return errors.New("pd: the event's time or duration is negative")
	}
	n, err := encode(a338.MethodEvent, e)
	if err != nil {
		return err
	}
	return d.update(func() error {
		for _, s := range d.sessions {
			if s.wantsEvent(e) {
				s.send(n)
			}
		}
		return nil
	})
}

// Notify sends a notification of one of [Config.MsgTypes] to its subscribers.
// The payload must encode as a JSON object, or be nil.
func (d *Device) Notify(t a338.MsgType, payload any) error {
	if !slices.Contains(d.cfg.MsgTypes, t) {
		return fmt.Errorf("pd: the msgType %q is not in Config.MsgTypes", t)
	}
	n, err := newNotice(t, payload)
	if err != nil {
		return err
	}
	return d.update(func() error {
		d.broadcast(n)
		return nil
	})
}

// set is update for a setter with no error to return: it logs what was dropped.
func (d *Device) set(change func() error) { d.logDropped(d.update(change)) }

func (d *Device) logDropped(err error) {
	if err != nil {
		d.cfg.Logger.Warn("change dropped", "err", err)
	}
}

// warnLater logs a warning for a caller that holds d.mu, under which the user's
// logger must not run.
func (d *Device) warnLater(message string, args ...any) {
	if !d.closed {
		d.tasks.Go(func() { d.cfg.Logger.Warn(message, args...) })
	}
}
