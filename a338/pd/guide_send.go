package pd

import (
	"context"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

const (
	// maxShortGuide is the longest list, in bytes, that is encoded under Device.mu.
	maxShortGuide = 32 << 10

	// Limits on the encodings that are kept. Peers choose the host and the service.
	maxCachedGuides     = 128
	maxCachedGuideBytes = 12 << 20

	// guideCutPeriod is how long one choice of the nearest Content serves.
	guideCutPeriod = 10 * time.Minute
)

// A guideMessage is an [a338.GuideURLs] that can say that it was cut.
type guideMessage struct {
	MsgType   a338.MsgType    `json:"msgType,omitempty"` // none in a query's result
	URLs      []a338.GuideURL `json:"urlList"`
	Truncated bool            `json:"truncated,omitempty"`
}

// A guideRequest is all that a message depends on, apart from the edition.
type guideRequest struct {
	msgType a338.MsgType // none for a query
	base    string
	service string
	at      time.Time // the time that Content should be near
}

// message returns what q asks for, with a base before each URL that is a path.
func (e *edition) message(q guideRequest) (guideMessage, error) {
	m := guideMessage{MsgType: q.msgType, URLs: []a338.GuideURL{}}
	urls := e.urls
	if q.service == "" && !fits(urls, q.base, maxGuideList) {
		urls, m.Truncated = e.nearest(q.at, q.base, maxGuideList-len(`,"truncated":true`)), true
	}
	room := maxGuideList
	for _, u := range urls {
		if q.service != "" && q.service != u.Service {
			continue
		}
		room -= encodedSize(u, q.base)
		if room < 0 {
			return m, errLongGuide
		}
		if isPath(u.URL) {
			u.URL = q.base + u.URL
		}
		m.URLs = append(m.URLs, u)
	}
	return m, nil
}

// An encodedGuide is a notification or a result, as its request says.
type encodedGuide struct {
	request      guideRequest
	notification jsonrpc.Notification
	result       jsonrpc.Result
	size         int
}

func (e *edition) encode(q guideRequest) (encodedGuide, error) {
	encoded := encodedGuide{request: q, size: len(q.base) + len(q.service)}
	m, err := e.message(q)
	if err != nil {
		return encoded, err
	}
	for _, u := range m.URLs {
		encoded.size += encodedSize(u, q.base)
	}
	if q.msgType == "" {
		encoded.result, err = jsonrpc.NewResult(m)
	} else {
		encoded.notification, err = jsonrpc.NewNotification(a338.MethodNotify, m)
	}
	return encoded, err
}

// A guideCache lets equal messages share one encoding. It also makes encodings
// take turns, which bounds their working memory.
type guideCache struct {
	mu      sync.Mutex // never taken under Device.mu
	version uint64
	entries []encodedGuide // oldest first
	size    int
}

func (c *guideCache) encode(e *edition, q guideRequest) (encodedGuide, error) {
	q.at = q.at.Truncate(guideCutPeriod)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.version != e.version {
		c.version, c.entries, c.size = e.version, nil, 0
	}
	for _, entry := range c.entries {
		if entry.request == q {
			return entry, nil
		}
	}
	encoded, err := e.encode(q)
	if err != nil {
		return encoded, err
	}
	c.entries, c.size = append(c.entries, encoded), c.size+encoded.size
	for len(c.entries) > maxCachedGuides || c.size > maxCachedGuideBytes {
		c.size -= c.entries[0].size
		c.entries[0] = encodedGuide{}
		c.entries = c.entries[1:]
	}
	return encoded, nil
}

// queryGuideURLs lets notifications pass while it encodes. If one of them has a
// newer guide, it starts again and holds them back, so as not to overwrite it.
func (d *Device) queryGuideURLs(ctx context.Context, q a338.GuideQuery) (jsonrpc.Result, error) {
	d.mu.Lock()
	request := guideRequest{base: d.caller(ctx).base, service: q.Service, at: d.clock.now()}
	d.mu.Unlock()
	e := d.listGuide()
	encoded, err := d.guideCache.encode(e, request)

	d.mu.Lock()
	jsonrpc.ReplyFirst(ctx)
	overtaken := d.guide.told.version > e.version
	d.mu.Unlock()
	if overtaken {
		encoded, err = d.guideCache.encode(d.listGuide(), request)
	}
	return encoded.result, err
}

// sendGuide sends s the guide's URLs for the notice n. It encodes a short list at
// once, and keeps that in short by its base. A long one would delay alerts, so
// it is left to sendLongGuides. The caller holds d.mu.
func (d *Device) sendGuide(s *session, n *notice, short map[string]jsonrpc.Notification) {
	wire, ok := short[s.base]
	if e := d.guide.listed; !ok && fits(e.urls, s.base, maxShortGuide) {
		encoded, err := e.encode(guideRequest{msgType: n.msgType, base: s.base})
		if err == nil {
			wire, short[s.base], ok = encoded.notification, encoded.notification, true
		}
	}
	if ok {
		delete(d.guide.waiting, s)
		s.tellGuide(n, wire)
		return
	}
	d.guide.waiting[s] = n
	if !d.guide.sending && !d.closed {
		d.guide.sending = true
		d.tasks.Go(d.sendLongGuides)
	}
}

// sendLongGuides serves the sessions that wait for the guide, a base at a time.
func (d *Device) sendLongGuides() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for len(d.guide.waiting) > 0 && !d.closed {
		e, request := d.guide.listed, guideRequest{msgType: a338.MsgServiceGuideChange, at: d.clock.now()}
		for s := range d.guide.waiting {
			request.base = s.base
			break
		}
		d.mu.Unlock()
		encoded, err := d.guideCache.encode(e, request)
		d.mu.Lock()
		if d.guide.told.version > e.version {
			continue
		}
		for s, n := range d.guide.waiting {
			if s.base != request.base {
				continue
			}
			delete(d.guide.waiting, s)
			switch {
			case err != nil:
				d.warnLater("guide change not sent", "addr", s.addr, "err", err)
			case len(d.standingFor(s)) > 0:
				s.tellGuide(n, encoded.notification)
				d.pingLater(s)
			case d.accepts(s, n): // It may have unsubscribed meanwhile.
				s.tellGuide(n, encoded.notification)
			}
		}
	}
	d.guide.sending = false
}

// tellGuide queues wire as the content of n.
func (s *session) tellGuide(n *notice, wire jsonrpc.Notification) {
	s.sent.advance(n)
	s.tell(&notice{msgType: n.msgType, key: n.key, wire: wire})
}
