package cs2015

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/trace"
)

const (
	// repeatInterval is how often the current table is multicast again, for
	// apps that lost a datagram or have only just been launched.
	repeatInterval = 2 * time.Second

	maxDatagram = 65507
)

// groupBody tells a companion the multicast group.
type groupBody struct {
	Address netip.Addr `json:"multicastAddress"`
	Port    uint16     `json:"multicastPort"`
}

func checkGroup(group netip.AddrPort) error {
	if !group.Addr().IsMulticast() || group.Port() == 0 {
		return fmt.Errorf("%v is not a multicast group and port", group)
	}
	return nil
}

// multicast sends the tables of one emergency.
func (s *Server) multicast(tables *Stream[[]byte]) {
	defer tables.Close()
	var datagram []byte
	for repeat := (time.Time{}); ; repeat = time.Now().Add(repeatInterval) {
		table, err := nextBefore(s.life.Context(), tables, repeat)
		switch {
		case errors.Is(err, context.DeadlineExceeded):
			_ = s.sendDatagram(datagram) // A lasting fault has been logged.
			continue
		case errors.Is(err, ErrOverflow):
			s.cfg.Logger.Warn("alerts no longer multicast", "err", err)
			return
		case table == nil:
			return
		}
		datagram = table
		if len(table) > maxDatagram {
			datagram = inflate.Gzip(table)
		}
		if err := s.sendDatagram(datagram); err != nil {
			s.cfg.Logger.Warn("alert not multicast", "err", err)
		}
	}
}

// sendDatagram multicasts data from each address that the server has now.
func (s *Server) sendDatagram(data []byte) error {
	group := s.cfg.AlertGroup
	if err := checkGroup(group); err != nil {
		return err
	}
	if len(data) > maxDatagram {
		return fmt.Errorf("%d bytes do not fit in a datagram", len(data))
	}
	network := s.tv.Config().Network
	stack := netif.OrSystem(network.Stack)
	all, err := stack.Interfaces()
	faults := []error{err}
	for _, link := range netif.Select(all, network.Interfaces) {
		for _, source := range link.Sources(group.Addr()) {
			conn, err := stack.Bind(link, source)
			if err == nil {
				trace.Packet(s.cfg.Logger, trace.Out, "cs2015", group, data)
				err = errors.Join(conn.Send(data, group), conn.Close())
			}
			faults = append(faults, err)
		}
	}
	return errors.Join(faults...)
}
