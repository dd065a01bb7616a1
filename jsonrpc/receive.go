package jsonrpc

import (
	"bytes"
	"encoding/json"
	"unicode/utf8"
)

// receive sorts a message from the peer: responses go to their callers, and
// all else to the inbox.
func (c *Conn) receive(data []byte) {
	if !json.Valid(data) || !utf8.Valid(data) {
		c.dispatch(c.refusal(nil, ParseError))
		return
	}
	cost := len(data)
	data = bytes.TrimSpace(data)
	if data[0] == '[' {
		c.receiveBatch(data)
		return
	}
	if m := parseMessage(data); c.isResponse(&m) {
		c.deliver(m)
	} else {
		c.dispatch(c.newRequest(&m, cost))
	}
}

func (c *Conn) receiveBatch(data []byte) {
	var (
		requests  []*request
		responses []message
		reply     batchReply
	)
	for item := range items(data) {
		if len(requests)+len(responses) == maxBatch {
			c.dispatch(c.refusal(nil, InvalidRequest))
			return
		}
		// The copy keeps one waiting request from pinning the whole batch.
		m := parseMessage(bytes.Clone(item))
		if c.isResponse(&m) {
			responses = append(responses, m)
			continue
		}
		r := c.newRequest(&m, len(item))
		if r.id != nil {
			r.batch = &reply
			reply.missing++
		}
		requests = append(requests, r)
	}
	if requests == nil && responses == nil {
		c.dispatch(c.refusal(nil, InvalidRequest))
	}
	c.deliverBatch(responses)
	for _, r := range requests {
		c.dispatch(r)
	}
}

// isResponse also accepts a response that leaves out its null result, if it
// has the id of a waiting call.
func (c *Conn) isResponse(m *message) bool {
	return m.isResponse() || m.method == nil && c.calls.awaits(m.callID())
}

func (c *Conn) newRequest(m *message, size int) *request {
	var r *request
	if m.isRequest() {
		r = &request{Context: c.ctx, conn: c, id: m.id, params: m.params, route: c.cfg.Handler.route(unquote(m.method))}
		r.inOrder = r.inOrder || r.id == nil
		if r.handler == nil {
			r.refused = MethodNotFound
		}
	} else {
		r = c.refusal(m.id, InvalidRequest)
	}
	r.cost = size + queueOverhead
	return r
}

// refusal returns a request that is answered with code. It queues like any
// other, so that the reader never waits to write.
func (c *Conn) refusal(id []byte, code Code) *request {
	if !isID(id) {
		id = []byte("null")
	}
	return &request{Context: c.ctx, conn: c, id: id, refused: code, cost: queueOverhead}
}

func (c *Conn) dispatch(r *request) {
	if !c.in.add(r) {
		c.end(ErrOverflow)
	}
}
