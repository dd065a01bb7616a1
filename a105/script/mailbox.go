package script

import (
	"cmp"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const (
	// What may wait for the listeners of one kind, in one run.
	maxWaiting      = 1024
	maxWaitingBytes = 4 << 20
	maxWait         = 30 * time.Second
)

// A kind names the messages that go to one sort of listener.
type kind string

// A message is something for a run's listeners.
type message struct {
	seq    uint64
	json   []byte
	posted time.Time
	keep   bool // it waits for as long as the run lasts, and is pushed out last
	sent   bool // to some page
}

// A mailbox keeps each of a run's messages until a page says that it is done with
// it. So a message outlives a page that unloads, and waits for one that loads.
type mailbox struct {
	warn    func(kind) // of the first message of a kind that is lost; must not block
	pages   []*page
	lastSeq uint64
	waiting map[kind][]*message // oldest first
	warned  map[kind]bool
	room    chan struct{} // signals that a page is done with a message
}

func newMailbox(warn func(kind)) mailbox {
	return mailbox{warn: warn, waiting: map[kind][]*message{}, warned: map[kind]bool{}, room: make(chan struct{}, 1)}
}

// publish gives body, as JSON, to the listeners of kind k on the pages of r. The
// message waits for a listener, and for r to resume if it is suspended.
func (b *Binding) publish(r *run, k kind, body any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r.post(k, body, true)
}

// The methods below need the binding's lock.

// post adds a message, and sends it to the pages that listen.
func (r *run) post(k kind, body any, keep bool) {
	r.lastSeq++
	m := &message{seq: r.lastSeq, posted: time.Now(), keep: keep}
	m.json = encode(struct {
		Seq  uint64 `json:"seq"`
		Kind kind   `json:"kind"`
		Keep bool   `json:"keep,omitempty"`
		Body any    `json:"body"`
	}{m.seq, k, keep, body})
	r.waiting[k] = append(r.waiting[k], m)
	r.offer()
	r.trim(k)
}

// trim drops the messages of a kind that are too old, and then the oldest until
// the rest are within the limits. Those to be kept go last.
func (m *mailbox) trim(k kind) {
	list := m.waiting[k]
	count, size, now := len(list), 0, time.Now()
	for _, msg := range list {
		size += len(msg.json)
	}
	for _, evenKept := range []bool{false, true} {
		list = slices.DeleteFunc(list, func(msg *message) bool {
			full := count > 1 && (count > maxWaiting || size > maxWaitingBytes)
			stale := !msg.keep && now.Sub(msg.posted) > maxWait
			if !stale && (!full || msg.keep && !evenKept) {
				return false
			}
			count, size = count-1, size-len(msg.json)
			if !msg.sent && !m.warned[k] {
				m.warned[k] = true
				m.warn(k)
			}
			return true
		})
	}
	m.waiting[k] = list
}

// offer sends each page, in order, the messages that it listens for and has not had.
func (r *run) offer() {
	if r.State != lifecycle.Active {
		return
	}
	for _, p := range r.pages {
		var due []*message
		for k, after := range p.listens {
			list := r.waiting[k]
			i := len(list)
			for i > 0 && list[i-1].seq > after {
				i--
			}
			due = append(due, list[i:]...)
			p.listens[k] = r.lastSeq
		}
		slices.SortFunc(due, func(a, b *message) int { return cmp.Compare(a.seq, b.seq) })
		for _, m := range due {
			m.sent = true
			p.send(m.json)
		}
	}
}

// listen notes that a page has listeners of these kinds, and sends what waits.
func (r *run) listen(p *page, kinds []kind) {
	for _, k := range kinds {
		if _, ok := p.listens[k]; !ok && len(p.listens) < maxKinds {
			p.listens[k] = 0
			if len(r.waiting[k]) > 0 {
				r.trim(k)
			}
		}
	}
	// The page keeps what has waited until it has the listener for that very event.
	p.send(encode(map[string]uint64{"waitedUpTo": r.lastSeq}))
	r.offer()
}

// done forgets a message that a page has dealt with.
func (m *mailbox) done(seq uint64) {
	for k, list := range m.waiting {
		m.waiting[k] = slices.DeleteFunc(list, func(msg *message) bool { return msg.seq == seq })
	}
	select {
	case m.room <- struct{}{}:
	default:
	}
}

// disconnect closes the sockets of a run's pages. After any code but Normal, the
// script connects again.
func (m *mailbox) disconnect(code ws.Code, why error) {
	for _, p := range m.pages {
		p.hangUp(&ws.CloseError{Code: code, Reason: why.Error()})
	}
}
