package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

// loopbackClient reaches nothing but this machine, and looks up no name.
func loopbackClient() *http.Client {
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		host, _, _ := net.SplitHostPort(address) // The transport has joined them.
		if addr, _ := netip.ParseAddr(host); !addr.IsLoopback() && host != "localhost" {
			return nil, fmt.Errorf("%w: %s needs -internet", a105.ErrRefused, host)
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	return &http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
}

func (r *receiver) channel(args []string) error {
	left, right, _ := strings.Cut(args[0], ".")
	major, majorErr := strconv.ParseUint(left, 10, 16)
	minor, minorErr := strconv.ParseUint(right, 10, 16)
	if errors.Join(majorErr, minorErr) != nil {
		return fmt.Errorf("the channel %q is not two numbers, such as 7.1", args[0])
	}
	r.player.stop()
	r.tv.App2App().Reset()
	return r.engine.Tune(a105.Channel{Major: uint16(major), Minor: uint16(minor)})
}

func (r *receiver) tpt(args []string) error { return loadTable(args[0], tpt.Parse, r.engine.LoadTPT) }

func (r *receiver) amt(args []string) error {
	return loadTable(args[0], tpt.ParseAMT, r.engine.LoadAMT)
}

func loadTable[T any](name string, parse func([]byte) (T, error), load func(T) error) error {
	data, err := readFile(name)
	if err != nil {
		return err
	}
	table, err := parse(data)
	if err != nil {
		return err
	}
	return load(table)
}

// trigger passes the text on as it was typed, as the captions would.
func (r *receiver) trigger(id caption.ID) func([]string) error {
	return func(args []string) error {
		if _, err := trigger.Parse(args[0]); err != nil {
			return err
		}
		return r.engine.Command(caption.Command{ID: id, Data: []byte(args[0])})
	}
}

// ts plays a file from its start, even if the one before was paused.
func (r *receiver) ts(args []string) error {
	if err := r.player.play(args[0]); err != nil {
		return err
	}
	return r.enter(a338.Playing)(nil)
}

func (r *receiver) appURL(args []string) error { return r.screens.SetAppURL(args[0], args[1]) }

// narrate tells what a receiver's browser would be asked to do.
func narrate(events *a105.Stream[a105.Event], w io.Writer) error {
	for event := range events.All() {
		var line string
		switch e := event.(type) {
		case a105.Activation:
			line = fmt.Sprintf("activation: %s %s", e.Event.Action, e.Trigger)
		case a105.StateChange:
			line = fmt.Sprint("application: ", e.Change)
		case a105.Problem:
			line = fmt.Sprint("problem: ", e.Err)
		default:
			continue
		}
		fmt.Fprintln(w, cli.Text(line))
	}
	return events.Err()
}
