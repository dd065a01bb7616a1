//go:build netns && linux

package netns

import (
	"slices"
	"strconv"
	"testing"
	"time"
)

// A home is a TV and a phone on one network.
type home struct {
	lan
	tv, phone *host
}

// newHome plugs both in, and starts neither.
func newHome(t *testing.T, tvPrefix, phonePrefix string) home {
	t.Helper()
	t.Parallel()
	h := home{newLAN(t), newHost(t, "tv", "tv"), newHost(t, "phone", "phone")}
	h.plug(h.tv, "eth0", tvPrefix)
	h.plug(h.phone, "eth0", phonePrefix)
	return h
}

// watching returns a home whose phone follows "news" on the TV at 10.0.1.1.
func watching(t *testing.T) home {
	t.Helper()
	h := newHome(t, "10.0.1.1/24", "10.0.1.2/24")
	h.start()
	h.phone.follows("news", "10.0.1.1")
	return h
}

func (h home) start() {
	h.t.Helper()
	h.tv.tell("eth0")
	h.tv.show("news")
	h.phone.tell("eth0")
}

func (h *host) show(programme string) {
	h.t.Helper()
	h.tell(programme)
	h.await("showing", programme)
}

// follows waits until a phone has the programme by every standard, from the TV
// at the given address.
func (h *host) follows(programme, address string) {
	h.t.Helper()
	for _, name := range []string{"a338 service", "a338 alert", "a105 app", "dvb content"} {
		h.await(name, programme)
	}
	for _, name := range []string{"a338 address", "a105 address", "dvb address"} {
		h.await(name, address)
	}
	h.await("a338 online", "true")
	h.await("dvb in step", "true")
}

func (h *host) reported(name string, want ...string) {
	h.t.Helper()
	if got := h.history(name); !slices.Equal(got, want) {
		h.t.Errorf("%s: %s was %q, want %q", h.name, name, got, want)
	}
}

func TestTVOnTwoNetworks(t *testing.T) {
	h := newHome(t, "10.0.1.1/24", "10.0.1.2/24")
	other, tablet := newLAN(t), newHost(t, "phone", "tablet")
	other.plug(h.tv, "eth1", "10.0.2.1/24")
	other.plug(tablet, "eth0", "10.0.2.2/24")
	h.tv.tell("eth0", "eth1")
	h.tv.show("news")
	h.phone.tell("eth0")
	tablet.tell("eth0")
	h.phone.follows("news", "10.0.1.1")
	tablet.follows("news", "10.0.2.1")

	// Losing one network does not disturb the other.
	h.tv.run("ip link set dev eth0 down")
	h.phone.await("a338 online", "false")
	h.tv.show("film")
	tablet.follows("film", "10.0.2.1")
	tablet.reported("a338 online", "true")
	tablet.reported("a105 event", "found")
}

// The TV has a cable and Wi-Fi to one router. The one in use fails, and no
// goodbye can be sent on it.
func TestTVTwiceOnOneNetwork(t *testing.T) {
	h := newHome(t, "10.0.1.1/24", "10.0.1.2/24")
	h.tv.tell("eth0", "eth1")
	h.tv.show("news")
	h.phone.tell("eth0")
	h.phone.follows("news", "10.0.1.1")

	h.plug(h.tv, "eth1", "10.0.1.3/24")
	h.phone.await("a105 address", "10.0.1.3")
	h.phone.await("dvb address", "10.0.1.3")
	h.phone.await("dvb in step", "true")

	h.tv.run("ip link delete dev eth1")
	h.tv.show("film")
	h.phone.follows("film", "10.0.1.1")
}

func TestIPv6Only(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ tv, phone, seen, moved, seenMoved string }{
		"link-local": {"fe80::1/64", "fe80::2/64", "fe80::1%eth0", "fe80::9/64", "fe80::9%eth0"},
		"routable":   {"fd00::1/64", "fd00::2/64", "fd00::1", "fd00::9/64", "fd00::9"},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHome(t, c.tv, c.phone)
			h.start() // while the addresses are still being checked for duplicates
			h.phone.follows("news", c.seen)
			h.tv.renumber(c.moved)
			h.tv.show("film")
			h.phone.follows("film", c.seenMoved)
		})
	}
}

func TestTVChangesAddress(t *testing.T) {
	h := watching(t)
	h.tv.renumber("10.0.1.9/24")
	h.tv.show("film")
	h.phone.follows("film", "10.0.1.9")

	// Its first advertisement has not expired, so going back there is no news.
	h.tv.renumber("10.0.1.1/24")
	h.tv.show("quiz")
	h.phone.follows("quiz", "10.0.1.1")
	h.phone.reported("a338 alert", "news", "film", "quiz")
}

func TestPhoneChangesAddress(t *testing.T) {
	h := watching(t)
	h.phone.renumber("10.0.1.9/24")
	h.tv.show("film")
	h.phone.follows("film", "10.0.1.1")
	h.phone.reported("a338 alert", "news", "film")
}

func TestLinkDrops(t *testing.T) {
	t.Parallel()
	for _, port := range []string{"tv-eth0", "phone-eth0"} {
		t.Run(port, func(t *testing.T) {
			h := watching(t)
			h.run("ip link set dev %s down", port)
			h.phone.await("a338 online", "false")
			h.tv.show("film")
			h.run("ip link set dev %s up", port)
			h.phone.follows("film", "10.0.1.1")
			h.phone.reported("a338 alert", "news", "film")
		})
	}
}

func TestFifthOfFramesLost(t *testing.T) {
	h := newHome(t, "10.0.1.1/24", "10.0.1.2/24")
	h.lose(20)
	h.phone.patience *= 3 // TCP doubles its wait at each loss in a row
	h.start()
	h.phone.follows("news", "10.0.1.1")
	want := []string{"news"}
	for i := range 5 {
		want = append(want, "part"+strconv.Itoa(i))
		h.tv.show(want[i+1])
		h.phone.await("a338 alert", want[i+1])
	}
	h.phone.follows("part4", "10.0.1.1")
	h.phone.reported("a338 alert", want...)
	if h.lost() == 0 {
		t.Error("no frame was lost")
	}
}

func TestPartitionHeals(t *testing.T) {
	t.Parallel()
	// long outlasts a scan of the interfaces and the announcements that follow it.
	const long = 5 * time.Second

	t.Run("in mid-programme", func(t *testing.T) {
		h := watching(t)
		h.cut("tv-eth0")
		h.tv.show("film")
		h.phone.await("a338 online", "false")
		h.heal("tv-eth0")
		h.phone.follows("film", "10.0.1.1")
		h.phone.reported("a338 alert", "news", "film")
	})
	t.Run("before they have met", func(t *testing.T) {
		h := newHome(t, "10.0.1.1/24", "10.0.1.2/24")
		h.cut("tv-eth0")
		h.start()
		time.Sleep(long)
		h.phone.reported("a105 event")
		h.heal("tv-eth0")
		h.phone.follows("news", "10.0.1.1")
	})
	t.Run("with the TV elsewhere", func(t *testing.T) {
		h := watching(t)
		h.cut("tv-eth0")
		h.tv.renumber("10.0.1.9/24")
		h.tv.show("film")
		time.Sleep(long)
		h.heal("tv-eth0")
		h.phone.follows("film", "10.0.1.9")
	})
}
