package jsonrpc_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/secondscreen/secondscreen/jsonrpc"
)

type protocolError int

func (protocolError) Error() string      { return "Out of tea" }
func (e protocolError) JSONRPCCode() int { return int(e) }

func TestAProtocolsOwnCodeCrossesTheWire(t *testing.T) {
	var mux jsonrpc.Mux
	mux.Handle("brew", jsonrpc.Func(func(context.Context, struct{}) (int, error) {
		return 0, fmt.Errorf("private detail: %w", protocolError(-418))
	}))
	a, b := jsonrpc.Pipe()
	server, client := jsonrpc.NewConn(a, jsonrpc.Config{Handler: &mux}), jsonrpc.NewConn(b, jsonrpc.Config{})
	defer server.Close()
	defer client.Close()

	err := client.Call(t.Context(), "brew", nil, nil)
	if e, ok := errors.AsType[*jsonrpc.Error](err); !ok || e.Code != -418 || e.Message != "Out of tea" {
		t.Errorf("error %v", err)
	}
	if !errors.Is(err, protocolError(-418)) || errors.Is(err, protocolError(-1)) {
		t.Errorf("errors.Is does not tell the codes apart in %v", err)
	}
}
