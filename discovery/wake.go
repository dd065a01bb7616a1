package discovery

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/internal/netif"
)

const (
	wakeupHeader = "WAKEUP"
	macLength    = 6

	wakePort     = 9 // the discard port, as is customary for Wake-on-LAN
	wakeInterval = 250 * time.Millisecond

	defaultWakeTimeout = 10 * time.Second
	maxWakeTimeout     = 2 * time.Minute
)

// A Wakeup says how to wake a device from standby. It is DIAL's WAKEUP header.
type Wakeup struct {
	MAC     net.HardwareAddr // of the interface that listens in standby
	Timeout time.Duration    // how long waking may take; zero if it did not say
}

// parseWakeup reads a value such as "MAC=02:00:5e:00:53:01;Timeout=10". It returns
// nil if that has no Ethernet address.
func parseWakeup(value string) *Wakeup {
	var w Wakeup
	for field := range strings.SplitSeq(strings.ReplaceAll(value, ",", ";"), ";") {
		name, text, _ := strings.Cut(field, "=")
		text = strings.Trim(text, " \t\"")
		switch strings.ToLower(strings.TrimSpace(name)) {
		case "mac":
			w.MAC, _ = net.ParseMAC(text)
		case "timeout":
			seconds, _ := strconv.ParseUint(text, 10, 16) // zero if it is no number
			w.Timeout = time.Duration(seconds) * time.Second
		}
	}
	if len(w.MAC) != macLength {
		return nil
	}
	return &w
}

func (w *Wakeup) equal(other *Wakeup) bool {
	if w == nil || other == nil {
		return w == other
	}
	return bytes.Equal(w.MAC, other.MAC) && w.Timeout == other.Timeout
}

// Wake wakes a device that was found earlier with a [Device.Wakeup], and returns
// it as it then answers a DIAL search, perhaps at a new address. Until then it
// broadcasts a Wake-on-LAN packet four times a second, on the IPv4 subnets of the
// interface where the device was found.
//
// Wake gives up after twice the device's Timeout, which counts as 10 s if it gave
// none and as 2 minutes at most. The error then matches [context.DeadlineExceeded].
func Wake(ctx context.Context, dev Device, cfg *Config) (Device, error) {
	awake, err := cfg.withDefaults().wake(ctx, dev)
	if err != nil {
		return Device{}, fmt.Errorf("discovery: wake %q: %w", cmp.Or(dev.Name, dev.UDN), err)
	}
	return awake, nil
}

func (c *Config) wake(ctx context.Context, dev Device) (Device, error) {
	if dev.Wakeup == nil || len(dev.Wakeup.MAC) != macLength {
		return Device{}, fmt.Errorf("it gave no WAKEUP header with a MAC address: %w", errors.ErrUnsupported)
	}
	if err := ctx.Err(); err != nil {
		return Device{}, err
	}
	if err := c.Network.sendWake(dev); err != nil {
		return Device{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, 2*min(cmp.Or(dev.Wakeup.Timeout, defaultWakeTimeout), maxWakeTimeout))
	var sending sync.WaitGroup
	defer sending.Wait()
	defer cancel()
	sending.Go(func() {
		for sleep(ctx, wakeInterval) {
			_ = c.Network.sendWake(dev) // The first went out, so this counts as a lost packet.
		}
	})
	for ctx.Err() == nil {
		if awake, ok, err := c.findAwake(ctx, dev); ok || err != nil {
			return awake, err
		}
	}
	return Device{}, fmt.Errorf("no answer: %w", ctx.Err())
}

// findAwake searches once for dev. The MAC address tells it from a box with the
// same UDN, and finds it again if it makes up a new UDN at each start.
func (c *Config) findAwake(ctx context.Context, dev Device) (awake Device, ok bool, err error) {
	found, err := Find(ctx, []string{dial.SearchTarget}, c)
	if err != nil {
		return Device{}, false, err
	}
	defer found.Close()
	for d := range found.All() {
		same := strings.EqualFold(d.UDN, dev.UDN) && d.traits() == dev.traits()
		if d.Wakeup != nil {
			same = same || bytes.Equal(d.Wakeup.MAC, dev.Wakeup.MAC)
		}
		if same && d.Err == nil {
			return d, true, nil
		}
	}
	return Device{}, false, nil
}

// sendWake broadcasts one Wake-on-LAN packet on each subnet where dev may be. It
// fails only if none went out.
func (n Network) sendWake(dev Device) error {
	packet := append(bytes.Repeat([]byte{0xff}, macLength), bytes.Repeat(dev.Wakeup.MAC, 16)...)
	stack, sent := netif.OrSystem(n.Stack), false
	failure := fmt.Errorf("no IPv4 subnet is in use on its interface, %q, or has its address", dev.Interface)
	up, err := netif.UpOn(stack, n.Interfaces)
	if err != nil {
		return err
	}
	for _, iface := range up {
		for _, p := range iface.Prefixes {
			if !p.Addr().Is4() || iface.Name != dev.Interface && !p.Contains(dev.Addr.Unmap()) {
				continue
			}
			conn, err := stack.Bind(iface, p.Addr())
			if err == nil {
				err = conn.Send(packet, netip.AddrPortFrom(broadcastAddr(p), wakePort))
				conn.Close()
			}
			sent, failure = sent || err == nil, err
		}
	}
	if sent {
		return nil
	}
	return failure
}

// broadcastAddr returns the last address of an IPv4 subnet.
func broadcastAddr(p netip.Prefix) netip.Addr {
	addr := p.Addr().As4()
	for bit := p.Bits(); bit < 32; bit++ {
		addr[bit/8] |= 0x80 >> (bit % 8)
	}
	return netip.AddrFrom4(addr)
}
