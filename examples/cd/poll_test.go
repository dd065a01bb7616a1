package main

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

func TestShowsATVThatGrantsNoNotifications(t *testing.T) {
	var rate atomic.Int32
	var methods jsonrpc.Mux
	methods.Handle(a338.MethodSubscribe, jsonrpc.Func(func(context.Context, struct{}) (a338.Subscription, error) {
		return a338.Subscription{}, nil
	}))
	methods.Handle(a338.MethodQueryPlaybackRate, jsonrpc.Func(func(context.Context, struct{}) (a338.PlaybackRate, error) {
		return a338.PlaybackRate{Rate: float64(rate.Load())}, nil
	}))
	rpc := jsonrpc.NewServer(jsonrpc.ServerConfig{Config: jsonrpc.Config{Handler: &methods}})
	defer rpc.Close()

	// A device does the advertising, and rpc takes its WebSocket.
	network := testNetwork(t)
	host, err := discovery.NewHost(discovery.HostConfig{Network: network})
	if err != nil {
		t.Fatal(err)
	}
	defer host.Close()
	_, deviceErr := pd.New(pd.Config{Host: host})
	role, err := discovery.NewRole(host, "quiet", discovery.HostConfig{})
	if err == nil {
		err = role.Join(discovery.Offer{Intercept: func(r *http.Request) http.Handler {
			if r.Header.Get("Upgrade") != "" {
				return rpc
			}
			return nil
		}})
	}
	if err := errors.Join(deviceErr, err, host.Start()); err != nil {
		t.Fatal(err)
	}

	expect, stop := startCD(t, "a338", options{network: network})
	defer stop()
	expect("rate: 0")
	rate.Store(2)
	expect("rate: 2")
}
