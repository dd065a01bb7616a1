package script

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"sync/atomic"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const (
	maxPages       = 16      // documents with listeners, for each run
	maxKinds       = 16      // that one page listens for
	maxPageMessage = 1 << 10 // bytes

	// What may be queued for one page.
	maxUnsent      = 1 << 16
	maxUnsentBytes = 16 << 20
)

var errTooManyPages = errors.New("too many of the application's pages have listeners")

// A page is the socket of one document that has listeners.
type page struct {
	listens map[kind]uint64 // the last message offered, by kind; needs the binding's lock
	queue   stream.Sink[[]byte]
	unsent  atomic.Int64 // bytes
	hangUp  context.CancelCauseFunc
}

// A pageMessage is what the script sends on its socket.
type pageMessage struct {
	Listen []kind `json:"listen"`
	Done   uint64 `json:"done"`
}

// send queues a message, or hangs up on a page that is too far behind.
func (p *page) send(data []byte) {
	if p.unsent.Add(int64(len(data))) > maxUnsentBytes || !p.queue.Send(data) {
		p.hangUp(&ws.CloseError{Code: ws.TryAgainLater, Reason: ws.OverflowReason})
	}
}

func (b *Binding) serveEvents(w http.ResponseWriter, req *http.Request) {
	ctx, hangUp := context.WithCancelCause(b.life.Context())
	defer hangUp(nil)
	unsent, queue := stream.New[[]byte](ctx, maxUnsent, nil)
	p := &page{listens: map[kind]uint64{}, queue: queue, hangUp: hangUp}
	r, err := b.addPage(req, p)
	if err != nil {
		b.refuse(w, req, err)
		return
	}
	defer b.removePage(r, p)
	slot := b.sockets.Accept(w, req)
	if slot == nil {
		return
	}
	slot.Serve(func(conn *ws.Conn) {
		b.life.Go(func() { hangUp(b.readPage(conn, r, p)) })
		b.life.Go(func() { hangUp(p.write(ctx, conn, unsent)) })
		<-ctx.Done()
		if e, ok := errors.AsType[*ws.CloseError](context.Cause(ctx)); ok {
			if e.Code == ws.TryAgainLater {
				b.cfg.Logger.Warn("page disconnected", "app", r.App, "err", stream.ErrOverflow)
			}
			conn.Close(e.Code, e.Reason)
		}
	})
}

func (b *Binding) addPage(req *http.Request, p *page) (*run, error) {
	r, active, err := b.admit(req)
	if err != nil {
		return nil, err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case active.Err() != nil:
		return nil, errNotActive
	case len(r.pages) >= maxPages:
		return nil, errTooManyPages
	}
	r.pages = append(r.pages, p)
	return r, nil
}

func (b *Binding) removePage(r *run, p *page) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r.pages = slices.DeleteFunc(r.pages, func(other *page) bool { return other == p })
}

// freeSockets hangs up on the pages of the oldest suspended runs, if the active run
// could otherwise lack sockets. They connect again when they resume, and their
// messages wait. The caller holds the lock.
func (b *Binding) freeSockets() {
	room := maxSockets - maxPages
	for _, r := range slices.Backward(b.runs) {
		if r.State != lifecycle.Suspended {
			continue
		}
		if room -= len(r.pages); room < 0 {
			r.disconnect(ws.GoingAway, errNotActive)
		}
	}
}

// readPage acts on a page's messages until its socket fails.
func (b *Binding) readPage(conn *ws.Conn, r *run, p *page) error {
	for {
		_, data, err := conn.Read()
		if err != nil {
			return err
		}
		var m pageMessage
		if err := json.Unmarshal(data, &m); err != nil {
			return &ws.CloseError{Code: ws.PolicyViolation, Reason: "not a message of the script"}
		}
		b.feed.CatchUp()
		b.mu.Lock()
		if len(m.Listen) > 0 {
			r.listen(p, m.Listen)
		} else {
			r.done(m.Done)
		}
		b.mu.Unlock()
	}
}

func (p *page) write(ctx context.Context, conn *ws.Conn, unsent *stream.Stream[[]byte]) error {
	for {
		data, err := unsent.Next(ctx)
		if err != nil {
			return err
		}
		if err := conn.Write(ws.Text, data); err != nil {
			return err
		}
		p.unsent.Add(-int64(len(data)))
	}
}
