package a338test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/netif"
)

const (
	primaryDevice = "urn:schemas-atsc.org:device:primaryDevice:1.0"
	dialService   = "urn:dial-multiscreen-org:service:dial:1"

	searchWindow = 2 * time.Second // MX, and as long again
	maxDatagrams = 1024            // distinct ones kept from a search
	maxReceivers = 64
)

// A datagram is an SSDP message as it arrived.
type datagram struct {
	text string
	from netip.Addr
}

// header returns the value of a header, and whether it is there.
func (d *datagram) header(name string) (string, bool) {
	for line := range strings.Lines(d.text) {
		if key, value, ok := strings.Cut(line, ":"); ok && strings.EqualFold(key, name) {
			return strings.TrimSpace(value), true
		}
	}
	return "", false
}

func (d *datagram) get(name string) string {
	value, _ := d.header(name)
	return value
}

// device returns the UUID in the USN, or else the location.
func (d *datagram) device() string {
	if rest, ok := strings.CutPrefix(d.get("USN"), "uuid:"); ok {
		id, _, _ := strings.Cut(rest, ":")
		return id
	}
	return d.get("LOCATION")
}

// A sighting is what a search heard of one receiver.
type sighting struct {
	location                 string
	group                    netip.AddrPort
	reply, dialReply, advert *datagram
	announceErr              error
}

func searchRequest(group netip.AddrPort, target string) string {
	return "M-SEARCH * HTTP/1.1\r\nHOST: " + group.String() + "\r\nMAN: \"ssdp:discover\"\r\nMX: 1\r\nST: " + target + "\r\n\r\n"
}

// A survey is the sockets of a search.
type survey struct {
	conns    []*netif.Conn
	senders  map[*netif.Conn]netip.AddrPort // with the group of each
	arrivals chan datagram
	readers  sync.WaitGroup
}

// search listens for the whole window, unless the one receiver that is wanted
// has said all that it should.
func (cfg *Config) search(ctx context.Context) ([]*sighting, error) {
	listening, stop := context.WithCancel(ctx)
	s := &survey{senders: make(map[*netif.Conn]netip.AddrPort), arrivals: make(chan datagram)}
	defer s.close()
	defer stop()
	if err := s.open(listening, cfg); err != nil {
		return nil, err
	}
	announceErr := errors.ErrUnsupported
	if cfg.Announce != nil {
		hook, cancel := context.WithTimeout(ctx, cmp.Or(cfg.HookTimeout, cfg.Timeout))
		announceErr = cfg.Announce(hook)
		cancel()
	}

	var heard []datagram
	window := time.After(searchWindow)
	for again, tries, done := time.After(0), 0, false; !done; {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-window:
			done = true
		case <-again:
			if err := s.ask(); err != nil {
				return nil, err
			}
			if tries++; tries < 3 { // in case of loss
				again = time.After(250 * time.Millisecond)
			}
		case d := <-s.arrivals:
			if len(heard) == maxDatagrams || slices.Contains(heard, d) {
				continue
			}
			heard = append(heard, d)
			if cfg.Location != "" {
				one := cfg.sight(heard, cfg.Location, announceErr)
				done = one.reply != nil && one.dialReply != nil && (one.advert != nil || announceErr != nil)
			}
		}
	}
	if cfg.Location != "" {
		return []*sighting{cfg.sight(heard, cfg.Location, announceErr)}, nil
	}

	var found []*sighting
	seen := make(map[string]bool)
	for _, d := range heard {
		if isPrimary(d.get("ST")) && !seen[d.device()] && len(found) < maxReceivers {
			seen[d.device()] = true
			found = append(found, cfg.sight(heard, d.get("LOCATION"), announceErr))
		}
	}
	if found == nil {
		return nil, ErrNotFound
	}
	return found, nil
}

// isPrimary is lenient, so that a misspelled type is reported and not ignored.
func isPrimary(target string) bool {
	return strings.Contains(strings.ToLower(target), "primarydevice")
}

// sight picks out what the receiver at location said.
func (cfg *Config) sight(heard []datagram, location string, announceErr error) *sighting {
	s := &sighting{location: location, group: cfg.Network.Groups[0], announceErr: announceErr}
	here := func(d *datagram) bool {
		return strings.TrimPrefix(d.get("LOCATION"), "http://") == strings.TrimPrefix(location, "http://")
	}
	first := func(match func(*datagram) bool) *datagram {
		for i := range heard {
			if match(&heard[i]) {
				return &heard[i]
			}
		}
		return nil
	}
	s.reply = first(func(d *datagram) bool { return here(d) && isPrimary(d.get("ST")) })
	// A TV's DIAL server may be another device on the same host.
	s.dialReply = first(func(d *datagram) bool {
		return d.get("ST") == dialService && (here(d) || s.reply != nil && d.from == s.reply.from)
	})
	s.advert = first(func(d *datagram) bool {
		return isPrimary(d.get("NT")) && d.get("NTS") != "ssdp:byebye" && (here(d) || s.reply != nil && d.device() == s.reply.device())
	})
	return s
}

func (s *survey) open(ctx context.Context, cfg *Config) error {
	all, err := netif.List()
	if err != nil {
		return err
	}
	cause := errors.New("none is up with an address")
	for _, iface := range netif.Select(all, cfg.Network.Interfaces) {
		for _, group := range cfg.Network.Groups {
			// Where the port is not shared, advertisements go unheard.
			if conn, err := netif.Join(iface, group); err == nil {
				s.read(ctx, iface, conn)
			}
			for _, source := range iface.Sources(group.Addr()) {
				conn, err := netif.Bind(iface, source)
				if err != nil {
					cause = err
					continue
				}
				s.senders[conn] = group
				s.read(ctx, iface, conn)
			}
		}
	}
	if len(s.senders) == 0 {
		return fmt.Errorf("no interface to search on: %w", cause)
	}
	return nil
}

func (s *survey) read(ctx context.Context, iface netif.Interface, conn *netif.Conn) {
	s.conns = append(s.conns, conn)
	s.readers.Go(func() {
		buf := make([]byte, 8<<10)
		for {
			n, arrival, err := conn.Receive(buf)
			if err != nil {
				return
			}
			d := datagram{text: string(buf[:n]), from: arrival.From.Addr().Unmap()}
			wanted := isPrimary(d.get("ST")+d.get("NT")) || d.get("ST") == dialService
			if !wanted || strings.HasPrefix(d.text, "M-SEARCH") || !iface.OnLink(d.from) {
				continue
			}
			select {
			case s.arrivals <- d:
			case <-ctx.Done():
				return
			}
		}
	})
}

// ask searches on every socket, and fails only if none can send.
func (s *survey) ask() error {
	var failures []error
	for conn, group := range s.senders {
		err := errors.Join(
			conn.Send([]byte(searchRequest(group, primaryDevice)), group),
			conn.Send([]byte(searchRequest(group, dialService)), group))
		if err != nil {
			failures = append(failures, err)
		}
	}
	if len(failures) == len(s.senders) {
		return fmt.Errorf("searching: %w", failures[0])
	}
	return nil
}

func (s *survey) close() {
	for _, conn := range s.conns {
		_ = conn.Close() // nothing is left to send
	}
	s.readers.Wait()
}
