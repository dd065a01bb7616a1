package jsonrpc

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
)

// A request is a call or a notification from the peer, and also its handler's
// context.
type request struct {
	context.Context
	route
	conn    *Conn
	id      []byte // nil for a notification
	params  []byte
	refused Code // the answer, if there is no handler to give one
	cost    int
	batch   *batchReply
	barrier barrier
	next    *request // in its pool's queue
}

type requestKey struct{}

func (r *request) Value(key any) any {
	if key == (requestKey{}) {
		return r
	}
	return r.Context.Value(key)
}

// ConnFromContext returns the connection of the handler that was given ctx, or
// nil for any other context.
func ConnFromContext(ctx context.Context) *Conn {
	if r, ok := ctx.Value(requestKey{}).(*request); ok {
		return r.conn
	}
	return nil
}

// ReplyFirst makes the notifications sent on a handler's connection from now on
// wait behind the reply to its call. A subscribe method calls it before adding
// the subscriber, so that its result comes first and no event is missed. It has
// no effect unless ctx belongs to a call that is yet to be answered.
func ReplyFirst(ctx context.Context) {
	if r, ok := ctx.Value(requestKey{}).(*request); ok && r.id != nil {
		r.conn.out.raise(r.replyBarrier())
	}
}

func (r *request) replyBarrier() *barrier {
	if r.batch != nil {
		return &r.batch.barrier
	}
	return &r.barrier
}

// serve runs r and queues the reply. After the connection has ended a call
// cannot be answered, but a notification that arrived is still news.
func (r *request) serve() {
	if r.id != nil && r.Err() != nil {
		return
	}
	c := r.conn
	reply := r.reply()
	if r.batch != nil {
		reply = outgoing{data: r.batch.add(r, reply)}
	}
	if reply.data == nil {
		return
	}
	if !c.writeDirectly(reply) {
		ok, _ := c.out.pushWhenRoom(context.Background(), reply) // closing ends the wait
		_ = c.queued(ok)
	}
	c.out.lift(r.replyBarrier())
}

// reply returns the response to r, which is empty for a notification.
func (r *request) reply() outgoing {
	code := r.refused
	if code == 0 {
		m, err := r.run()
		if err == nil {
			return m
		}
		r.log(err)
		code = InternalError
	}
	if r.id == nil {
		return outgoing{}
	}
	return outgoing{data: encodeFailure(r.id, code)}
}

// run calls the handler and encodes its answer, either of which may panic. Its
// error is one that the peer is not told.
func (r *request) run() (m outgoing, err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	result, err := r.handler(r, r.params)
	if r.id == nil {
		return outgoing{}, err
	}
	if err == nil {
		m, err = encodeResult(r.id, result)
	} else if public, ok := publicError(err); ok {
		m.data, err = encodeResponse(r.id, "error", public)
	}
	if err != nil {
		return outgoing{}, err
	}
	return m, checkSize(m.len(), r.conn.cfg.MaxMessage)
}

func (r *request) log(err error) {
	r.conn.cfg.Logger.Error("jsonrpc: handler", "method", r.method, "err", err)
}

// A batchReply gathers the responses to one batch.
type batchReply struct {
	barrier barrier

	mu        sync.Mutex
	responses []outgoing
	size      int
	missing   int
}

// add takes r's response, and returns the whole reply once it has them all. A
// response that would take the reply past the size limit becomes an error.
func (b *batchReply) add(r *request, response outgoing) []byte {
	const failureLen = 96 // room for each later error, with a short id
	b.mu.Lock()
	b.missing--
	fits := b.size+response.len()+len("[]")+b.missing*failureLen <= r.conn.cfg.MaxMessage
	if !fits {
		response = outgoing{data: encodeFailure(r.id, InternalError)}
	}
	r.conn.out.account.Hold(response.charge()) // a refusal also drops the socket
	b.responses = append(b.responses, response)
	b.size += response.len() + len(",")
	complete := b.missing == 0
	b.mu.Unlock()

	if !fits {
		r.log(fmt.Errorf("reply to batch: %w", ErrTooLarge))
	}
	if !complete {
		return nil
	}
	defer r.conn.out.release(b.responses)
	messages := make([][]byte, len(b.responses))
	for i, m := range b.responses {
		messages[i] = m.whole()
	}
	return encodeBatch(messages)
}
