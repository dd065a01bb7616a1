package a338test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strconv"

	"github.com/secondscreen/secondscreen/internal/ws"
)

// maxEarly limits the notifications kept while a response is awaited.
const maxEarly = 32

// A session is the WebSocket of one check, which nothing that an earlier check
// did can upset.
type session struct {
	*probe
	conn   *ws.Conn
	lastID int
	early  []object
	binary bool // whether a message came in a binary frame
}

// dial opens a WebSocket that lasts until ctx ends or hangUp is called.
func (p *probe) dial(ctx context.Context, target string) (conn *ws.Conn, hangUp func(), err error) {
	conn, err = ws.Dial(ctx, target, &ws.Config{HTTPClient: p.cfg.HTTPClient, Header: p.cfg.Header, KeepAlive: -1})
	if err != nil {
		return nil, nil, err
	}
	stop := context.AfterFunc(ctx, func() { conn.Close(ws.Normal, "") })
	return conn, func() {
		stop()
		conn.Close(ws.Normal, "")
	}, nil
}

func (p *probe) converse(ctx context.Context, u *url.URL, talk func(context.Context, *session) error) error {
	conn, hangUp, err := p.dial(ctx, u.String())
	if err != nil {
		return err
	}
	defer hangUp()
	return talk(ctx, &session{probe: p, conn: conn})
}

func inSession(talk func(context.Context, *session) error) func(context.Context, *probe) error {
	return func(ctx context.Context, p *probe) error {
		if !p.connects {
			return skip("there is no WebSocket to use")
		}
		return p.converse(ctx, p.wsURL, talk)
	}
}

// A linkError is the end of the connection.
type linkError struct{ error }

func (s *session) send(text string) error {
	s.log.sent(text)
	if err := s.conn.Write(ws.Text, []byte(text)); err != nil {
		return linkError{err}
	}
	return nil
}

func (s *session) read() (object, error) {
	typ, data, err := s.conn.Read()
	if err != nil {
		return nil, linkError{err}
	}
	s.log.received(string(data))
	s.binary = s.binary || typ == ws.Binary
	var message object
	if json.Unmarshal(data, &message) != nil || message == nil {
		return nil, errors.New("a message is not a JSON object")
	}
	return message, nil
}

// exchange sends text, and returns the next message that is no notification.
func (s *session) exchange(text string) (object, error) {
	if err := s.send(text); err != nil {
		return nil, err
	}
	for {
		message, err := s.read()
		if err != nil || message["method"] == nil {
			return message, err
		}
		s.early = append(s.early[max(0, len(s.early)-maxEarly+1):], message)
	}
}

// request calls a method with literal params, if any, and returns the response.
func (s *session) request(method, params string) (object, error) {
	if params != "" {
		params = `,"params":` + params
	}
	s.lastID++
	return s.exchange(`{"jsonrpc":"2.0","id":` + strconv.Itoa(s.lastID) + `,"method":"` + method + `"` + params + `}`)
}

// call is request for a method that must succeed. It returns the result.
func (s *session) call(method, params string) (object, error) {
	response, err := s.request(method, params)
	if err != nil {
		return nil, err
	}
	return resultOf(method, response)
}

// query is call for a method that a receiver's state may keep it from
// answering, which it says with one of the codes reserved for A/344.
func (s *session) query(method, params string) (object, error) {
	response, err := s.request(method, params)
	if err != nil {
		return nil, err
	}
	if code := errorCode(response); -199 <= code && code <= -1 {
		return nil, skip(fmt.Sprintf("the receiver declines with error %v", code))
	}
	return resultOf(method, response)
}

// await returns the first notification that is wanted.
func (s *session) await(wanted func(object) bool) (object, error) {
	for _, message := range s.early {
		if wanted(message) {
			return message, nil
		}
	}
	for {
		message, err := s.read()
		if err != nil || wanted(message) {
			return message, err
		}
	}
}

func resultOf(method string, response object) (object, error) {
	if response["error"] != nil {
		return nil, fmt.Errorf("%s fails with %s", method, show(response["error"]))
	}
	result, ok := response["result"].(object)
	if !ok {
		return nil, fmt.Errorf("the result of %s is %s, want an object", method, show(response["result"]))
	}
	return result, nil
}

// errorCode returns the code of a response's error, or zero.
func errorCode(response object) float64 {
	failure, _ := response["error"].(object)
	code, _ := failure["code"].(float64)
	return code
}
