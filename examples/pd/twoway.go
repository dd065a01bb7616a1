package main

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
)

const (
	twoWayPath    = pagePath + "two-way"
	maxTwoWayPost = 64 << 10 // bytes
)

// A twoWayBridge does for the companion page what a native application does for
// itself: it connects to the Two-Way Communications service (A/105 13.5.3). A GET
// holds one connection and streams what it receives; a POST sends on it.
type twoWayBridge struct {
	dial  func(context.Context) (net.Conn, error)
	conns sync.Map // of net.Conn, by an ID that only its page knows
}

func bridgeTwoWay(p *platform) error {
	b := &twoWayBridge{dial: p.dialTwoWay}
	return errors.Join(
		p.host.Handle("GET "+twoWayPath, http.HandlerFunc(b.receive)),
		p.host.Handle("POST "+twoWayPath+"/{id}", http.HandlerFunc(b.send)),
	)
}

// dialTwoWay connects to this receiver as any phone would.
func (p *platform) dialTwoWay(ctx context.Context) (net.Conn, error) {
	cfg := &screen.ClientConfig{Network: p.host.Network()}
	if p.tls {
		cfg.HTTPClient = discovery.PinOf(p.network.TLS.Certificates[0].Leaf).HTTPClient()
		defer cfg.HTTPClient.CloseIdleConnections()
	}
	client, err := screen.Dial(ctx, discovery.Device{Location: p.host.URL() + screen.DescriptionPath}, cfg)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	return client.DialTwoWay(ctx)
}

// receive sends the event "connected" with the connection's ID, and then the bytes
// that arrive, in base64.
func (b *twoWayBridge) receive(w http.ResponseWriter, r *http.Request) {
	conn, err := b.dial(r.Context())
	if err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	defer conn.Close()
	defer context.AfterFunc(r.Context(), func() { _ = conn.Close() })()
	id := rand.Text()
	b.conns.Store(id, conn)
	defer b.conns.Delete(id)

	buf := make([]byte, 4096)
	for err := sendEvent(w, "connected", id); err == nil; {
		var n int
		if n, err = conn.Read(buf); n > 0 {
			err = errors.Join(err, sendEvent(w, "message", base64.StdEncoding.EncodeToString(buf[:n])))
		}
	}
}

func (b *twoWayBridge) send(w http.ResponseWriter, r *http.Request) {
	conn, ok := b.conns.Load(r.PathValue("id"))
	if !ok {
		http.Error(w, "no such connection", http.StatusNotFound)
		return
	}
	data, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxTwoWayPost))
	if err != nil {
		http.Error(w, err.Error(), http.StatusRequestEntityTooLarge)
		return
	}
	if _, err := conn.(net.Conn).Write(data); err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}
