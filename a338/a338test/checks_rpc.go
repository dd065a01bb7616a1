package a338test

import (
	"context"
	"errors"
	"fmt"
)

func rpcChecks() []check {
	return []check{
		{"websocket", "5.6", "The endpoint accepts a WebSocket from another origin", checkHandshake},
		{"response", "5.6", "A response is JSON-RPC 2.0 text, with the request's id and a result or an error", inSession(checkResponse)},
		{"no-response", "5.6", "A request without an id is not answered", inSession(checkNoResponse)},
		{"unknown-property", "3.5", "A property that is not understood is ignored", inSession(func(_ context.Context, s *session) error {
			_, err := s.call("org.atsc.subscribe", `{"msgType":["serviceChange"],"futureProperty":true}`)
			return err
		})},
		{"unknown-method", "5.6.1", "An unknown method gets error -32601", refuses(`{"jsonrpc":"2.0","id":1,"method":"com.example.unknown"}`, -32601, 1.0)},
		{"parse-error", "5.6.1", "Text that is not JSON gets error -32700, with a null id", refuses(`{"jsonrpc":"2.0",`, -32700, nil)},
		{"invalid-request", "5.6.1", "JSON that is no request gets error -32600, with a null id", refuses(`{"jsonrpc":"2.0","method":7}`, -32600, nil)},
	}
}

func checkHandshake(ctx context.Context, p *probe) error {
	if p.wsURL == nil {
		return skip("there is no X_ATSC_WSURL to use")
	}
	p.log.sent(fmt.Sprintf("GET %s\r\nUpgrade: websocket\r\nOrigin: %s", p.wsURL.Redacted(), p.cfg.Header.Get("Origin")))
	return p.converse(ctx, p.wsURL, func(context.Context, *session) error {
		p.log.received("101 Switching Protocols")
		p.connects = true
		return nil
	})
}

func checkResponse(_ context.Context, s *session) error {
	response, err := s.exchange(`{"jsonrpc":"2.0","id":338,"method":"org.atsc.query.service"}`)
	if err != nil {
		return err
	}
	err = members{"jsonrpc": exactly("2.0"), "id": exactly(338.0)}.judge(response)
	_, hasResult := response["result"]
	if _, hasError := response["error"]; hasResult == hasError {
		err = errors.Join(err, errors.New("want exactly one of result and error"))
	}
	if s.binary {
		err = errors.Join(err, errors.New("the frame is binary"))
	}
	return err
}

// checkNoResponse follows up with a request, so that it need not wait out silence.
func checkNoResponse(_ context.Context, s *session) error {
	if err := s.send(`{"jsonrpc":"2.0","method":"org.atsc.query.service"}`); err != nil {
		return err
	}
	response, err := s.request("org.atsc.query.service", "")
	if err == nil && response["id"] != 1.0 {
		return errors.New("it was answered")
	}
	return err
}

func refuses(text string, code float64, id any) func(context.Context, *probe) error {
	return inSession(func(_ context.Context, s *session) error {
		response, err := s.exchange(text)
		if err != nil {
			return err
		}
		err = members{"error": members{"code": exactly(code), "message": aString}.judge}.judge(response)
		if got, ok := response["id"]; !ok {
			err = errors.Join(err, errors.New("id is missing"))
		} else if got != id {
			err = errors.Join(err, fmt.Errorf("id is wrongly %s", show(got)))
		}
		return err
	})
}
