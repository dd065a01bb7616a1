package jsonrpc

import (
	"context"
	"errors"
	"fmt"
)

// Call calls method and decodes its result into result, which may be nil.
// params must encode as an object or an array, or as null, which omits it. The
// peer's refusal is an [*Error]. If ctx ends first, only this call is given up.
func (c *Conn) Call(ctx context.Context, method string, params, result any) error {
	x := c.calls.begin(1, false)
	defer c.calls.forget(x)
	data, err := encodeRequest(x.firstID, method, params)
	if err != nil {
		return err
	}
	if err := c.roundTrip(ctx, x, data); err != nil {
		return err
	}
	return x.responses[0].decodeResult(method, result)
}

// A BatchItem is one call or notification in a batch.
type BatchItem struct {
	// Method, Params and Result are as for [Conn.Call].
	Method string
	Params any
	Result any
	// Notify makes the item a notification.
	Notify bool
	// Err is set by Batch to the outcome of a call.
	Err error
}

// Batch sends from 1 to 1,024 items as one message and waits for the answers.
// If it returns nil, each call's outcome is in its item.
func (c *Conn) Batch(ctx context.Context, items []BatchItem) error {
	if len(items) == 0 || len(items) > maxBatch {
		return fmt.Errorf("jsonrpc: batch of %d items, want 1 to %d", len(items), maxBatch)
	}
	var calls []*BatchItem
	for i := range items {
		if !items[i].Notify {
			calls = append(calls, &items[i])
		}
	}
	x := c.calls.begin(len(calls), true)
	defer c.calls.forget(x)
	data, err := encodeItems(x.firstID, items)
	if err != nil {
		return err
	}
	if calls == nil {
		return c.sendWhenRoom(ctx, outgoing{data: data, notification: true})
	}
	if err := c.roundTrip(ctx, x, data); err != nil {
		return err
	}
	for i, call := range calls {
		call.Err = errUnanswered
		if m := &x.responses[i]; m.id != nil || m.err != nil {
			call.Err = m.decodeResult(call.Method, call.Result)
		}
	}
	return nil
}

var errUnanswered = errors.New("jsonrpc: no response in the reply to the batch")

func encodeItems(nextID uint64, items []BatchItem) ([]byte, error) {
	messages := make([][]byte, len(items))
	for i, item := range items {
		var id uint64
		if !item.Notify {
			id = nextID
			nextID++
		}
		var err error
		if messages[i], err = encodeRequest(id, item.Method, item.Params); err != nil {
			return nil, err
		}
	}
	return encodeBatch(messages), nil
}

// roundTrip sends data and waits until x is answered.
func (c *Conn) roundTrip(ctx context.Context, x *exchange, data []byte) error {
	if err := c.sendWhenRoom(ctx, outgoing{data: data}); err != nil {
		return err
	}
	var err error
	select {
	case <-x.done:
		return x.err
	case <-ctx.Done():
		err = fmt.Errorf("jsonrpc: %w", ctx.Err())
	case <-c.Done():
		err = c.Err()
	}
	select {
	case <-x.done: // an answer that came just before the end still counts
		return x.err
	default:
		return err
	}
}

// deliver hands a response to its caller.
func (c *Conn) deliver(m message) {
	if m.isUnaddressedError() {
		if err := decodeError(m.err); !c.calls.reject(err) {
			c.cfg.Logger.Warn("jsonrpc: error without an id", "err", err)
		}
		return
	}
	c.calls.answer(m)
}

// deliverBatch hands over the responses of one array. The calls that it leaves
// out will never be answered, so they fail, with its id-less error if it has one.
func (c *Conn) deliverBatch(responses []message) {
	var (
		answered    []*exchange
		unaddressed message
		anyID       bool
	)
	for _, m := range responses {
		if m.isUnaddressedError() {
			unaddressed = m
			continue
		}
		anyID = true
		if x := c.calls.answer(m); x != nil {
			answered = append(answered, x)
		}
	}
	for _, x := range answered {
		c.calls.conclude(x, unaddressed)
	}
	if unaddressed.err != nil && !anyID {
		c.deliver(unaddressed)
	}
}
