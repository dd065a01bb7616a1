package ssdp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/bootid"
)

// An Advertisement offers one device or service.
type Advertisement struct {
	// Type is what is offered. Searches for it, for an earlier version of it
	// and for [All] are answered. It is required.
	Type string

	// USN is the unique service name. It is required.
	USN string

	// AlsoAnswers lists more search targets to answer, with Type as the
	// reply's target. The default is none.
	AlsoAnswers []string

	// Path is the description's, on the [Endpoint]. The default is "/".
	Path string

	// MaxAge is how long an announcement holds. The default is 30 minutes.
	MaxAge time.Duration

	// Server names the software. The default names the system and this SDK.
	Server string

	// DevName is a name for people, sent as the body of replies (A/338 5.3.5).
	// The default is no body.
	DevName string

	// Header is added to every message, but a HOST field to replies
	// alone. The default is nothing.
	Header Header

	// Locations are further headers that hold a URL on the [Endpoint], as LOCATION
	// does, and are sent with it. Each value is a path. The default is none.
	Locations Header

	// BootID is sent as BOOTID.UPNP.ORG. It must be below 2^31, the same for all of
	// a device's advertisements, and higher each time that they are advertised. The
	// default comes from the clock, so it may fall if that restarts at 1970.
	BootID uint32
}

// An Endpoint is the HTTP server that has the advertised descriptions.
type Endpoint struct {
	// Addr is the server's listening address. If it is unspecified, each
	// network is told this machine's address there: in both families for "::"
	// or no address, in IPv4 alone for 0.0.0.0. Any other address is
	// advertised only on the interface that has it.
	Addr netip.AddrPort

	// TLS makes the locations https. The default is http.
	TLS bool
}

// reaches reports whether the server listens on l's address.
func (e Endpoint) reaches(l *link) bool {
	addr, local := bare(e.Addr.Addr()), l.prefix.Addr()
	if e.wildcard() {
		return !addr.Is4() || local.Is4()
	}
	zone := e.Addr.Addr().Zone()
	return addr == local && (zone == "" || l.iface.IsZone(zone))
}

func (e Endpoint) wildcard() bool {
	addr := bare(e.Addr.Addr())
	return !addr.IsValid() || addr.IsUnspecified()
}

func (e Endpoint) location(local netip.Addr, path string) string {
	scheme := "http://"
	if e.TLS {
		scheme = "https://"
	}
	return scheme + netip.AddrPortFrom(local, e.Addr.Port()).String() + "/" + strings.TrimPrefix(path, "/")
}

// Advertise announces ads, repeats them before they expire and when the
// interfaces change, and answers searches for them. Unless they name one, each
// call has a new boot ID, by which watchers can tell that a device has restarted.
//
// Withdraw says goodbye and returns once that is sent. It may be repeated, and
// [Node.Close] implies it.
func (n *Node) Advertise(at Endpoint, ads ...Advertisement) (withdraw func(), err error) {
	if at.Addr.Port() == 0 {
		return nil, errors.New("ssdp: endpoint has no port")
	}
	if len(ads) == 0 {
		return nil, errors.New("ssdp: nothing to advertise")
	}
	a := &advertiser{node: n, at: at, asked: make(signal, 1)}
	bootID := n.newBootID()
	for i, ad := range ads {
		ad.MaxAge, ad.BootID = cmp.Or(ad.MaxAge, defaultMaxAge), cmp.Or(ad.BootID, bootID)
		ad.Server = cmp.Or(ad.Server, runtime.GOOS+"/1 UPnP/1.0 secondscreen/1")
		ad.AlsoAnswers, ad.Header = slices.Clone(ad.AlsoAnswers), slices.Clone(ad.Header)
		ad.Locations = slices.Clone(ad.Locations)
		if err := a.check(ad); err != nil {
			return nil, fmt.Errorf("%w (advertisement %d)", err, i+1)
		}
		a.ads = append(a.ads, ad)
	}
	t := newTask(context.Background())
	if err := n.start(t, a.hear, func() { a.run(t) }); err != nil {
		return nil, err
	}
	return t.stop, nil
}

func (n *Node) newBootID() uint32 {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.lastBootID = bootid.After(n.lastBootID)
	return n.lastBootID
}

func (ad Advertisement) bootID() string { return strconv.FormatUint(uint64(ad.BootID), 10) }

// An advertiser sends everything for one call of Advertise from one goroutine,
// so nothing can follow its goodbye.
type advertiser struct {
	node *Node
	at   Endpoint
	ads  []Advertisement

	asked   signal            // pending is no longer empty
	pending map[question]bool // guarded by the Node's lock
}

// check tries ad's messages with the longest address there is.
func (a *advertiser) check(ad Advertisement) error {
	if ad.BootID > bootid.Max {
		return errors.New("ssdp: the boot ID has more than 31 bits")
	}
	longest := netip.MustParseAddr("ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff")
	if _, err := a.reply(ad, longest).Marshal(); err != nil {
		return err
	}
	m := a.notification(KindAlive, ad, longest)
	m.Host = netip.AddrPortFrom(longest, 65535).String()
	_, err := m.Marshal()
	return err
}

func (a *advertiser) run(t *task) {
	shortest := slices.MinFunc(a.ads, func(x, y Advertisement) int { return cmp.Compare(x.MaxAge, y.MaxAge) })
	repeats := newSchedule(shortest.MaxAge / 3) // one may be lost and the next still be in time
	defer repeats.Stop()
	var repliesDue <-chan time.Time
	for {
		select {
		case <-repeats.C:
			a.announce(KindAlive)
			repeats.advance()
		case <-t.relinked:
			repeats.restart()
		case <-a.asked:
			repliesDue = time.After(rand.N(replyDelay))
		case <-repliesDue:
			a.answer(t.ctx)
		case <-t.ctx.Done():
			a.announce(KindByeBye)
			a.announce(KindByeBye) // there is no later chance to make up for a loss
			return
		}
	}
}

func (a *advertiser) announce(kind Kind) {
	for _, l := range a.node.currentLinks() {
		if !a.at.reaches(l) || a.at.wildcard() && !l.preferred {
			continue
		}
		for _, ad := range a.ads {
			a.node.multicast(l, a.notification(kind, ad, l.prefix.Addr()))
		}
	}
}

func (a *advertiser) notification(kind Kind, ad Advertisement, local netip.Addr) Message {
	m := Message{Kind: kind, Type: ad.Type, USN: ad.USN, BootID: ad.bootID()}
	m.Header = slices.DeleteFunc(slices.Clone(ad.Header), func(f Field) bool { return strings.EqualFold(f.Name, "HOST") })
	if kind != KindByeBye {
		m.Location, m.Server, m.MaxAge = a.at.location(local, ad.Path), ad.Server, ad.MaxAge
		for _, f := range ad.Locations {
			m.Header = append(m.Header, Field{f.Name, a.at.location(local, f.Value)})
		}
	}
	return m
}
