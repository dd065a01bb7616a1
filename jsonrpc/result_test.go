package jsonrpc_test

import (
	"context"
	"encoding/json"
	"testing"
	"testing/synctest"

	"github.com/secondscreen/secondscreen/jsonrpc"
)

func answering(r jsonrpc.Result) jsonrpc.Config {
	return serving("get", func(context.Context, json.RawMessage) (any, error) { return r, nil })
}

func TestResultAnswersCallsAndBatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, err := jsonrpc.NewResult([]string{"<a>"})
		must(t, err)
		_, peer := connect(t, answering(r))
		peer.send(call("1", "get"))
		peer.expect(result("1", `["<a>"]`))
		peer.send(batch(call(`"b"`, "get")))
		peer.expect(batch(result(`"b"`, `["<a>"]`)))

		_, peer = connect(t, answering(jsonrpc.Result{}))
		peer.send(call("1", "get"))
		peer.expect(result("1", "null"))
	})
}

func TestResultObeysTheSizeLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, err := jsonrpc.NewResult(make([]int, 100))
		must(t, err)
		cfg := answering(r)
		cfg.MaxMessage = 200
		_, peer := connect(t, cfg)
		peer.send(call("1", "get"))
		peer.expect(failure("1", -32603, "Internal error"))
	})
}
