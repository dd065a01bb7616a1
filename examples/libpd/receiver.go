package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// settings is a pd_config in Go's types.
type settings struct {
	name, manufacturer, model string
	interfaces                string
	stateDir, mediaDir        string
	log                       func(slog.Level, string) // nil for none
	logLevel                  slog.Level
}

func (s settings) network() (discovery.Network, error) {
	names := strings.Fields(strings.ReplaceAll(s.interfaces, ",", " "))
	switch {
	case len(names) == 0:
		return cli.Loopback()
	case slices.Equal(names, []string{"all"}):
		return discovery.Network{}, nil
	}
	return discovery.Network{Interfaces: names}, nil
}

// A receiver is what a pd_handle names.
type receiver struct {
	host    *discovery.Host
	tv      *pd.Device
	calls   sync.WaitGroup // those from C that are in progress
	closers []func() error // in the order of opening
}

// start returns a receiver that answers searches.
func start(s settings) (*receiver, error) {
	r := new(receiver)
	if err := r.open(s); err != nil {
		return nil, errors.Join(err, r.close())
	}
	return r, nil
}

func (r *receiver) open(s settings) (err error) {
	box := discovery.HostConfig{Name: s.name, Logger: slog.New(slog.DiscardHandler)}
	device := pd.Config{Manufacturer: s.manufacturer, Model: s.model}
	if box.Network, err = s.network(); err != nil {
		return err
	}
	if s.log != nil {
		queue := newLogQueue(s.log)
		r.closers = append(r.closers, queue.Close)
		box.Logger = queue.logger(s.logLevel)
	}
	if s.stateDir != "" {
		box.Store = pd.DirStore(s.stateDir)
	}
	if s.mediaDir != "" {
		root, err := os.OpenRoot(s.mediaDir)
		if err != nil {
			return fmt.Errorf("media_dir: %w", err)
		}
		r.closers = append(r.closers, root.Close)
		device.Media = root.FS()
	}
	if r.host, err = discovery.NewHost(box); err != nil {
		return err
	}
	var running sync.WaitGroup
	ctx, stop := context.WithCancel(context.Background())
	r.closers = append(r.closers, func() error {
		stop()
		running.Wait()
		return r.host.Close()
	})
	device.Host = r.host
	if r.tv, err = pd.New(device); err != nil {
		return err
	}
	if err := r.host.Start(); err != nil {
		return err
	}
	running.Go(func() {
		if err := r.host.Run(ctx); err != nil {
			box.Logger.Error("the receiver has stopped", "err", err)
		}
	})
	return nil
}

func (r *receiver) close() (err error) {
	r.calls.Wait()
	for _, closer := range slices.Backward(r.closers) {
		err = errors.Join(err, closer())
	}
	return err
}
