//go:build netns && linux

package netns

import (
	"fmt"
	"log"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/nonetlink"
)

const (
	withoutNetlink = " without netlink" // after the name of a role
	deniedVariable = "SECONDSCREEN_NETNS_DENIED"
)

// playWithoutNetlink plays role in a child process that is denied netlink.
func playWithoutNetlink(role string) {
	self, err := os.Executable()
	must(err)
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), roleVariable+"="+role, deniedVariable+"=1")
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	must(nonetlink.Start(cmd))
	must(cmd.Wait())
}

// suppliedNetwork returns the network of one interface, given as "eth0 2 10.0.1.1/24".
func suppliedNetwork(line string) discovery.Network {
	if _, err := net.Interfaces(); err == nil {
		log.Panic("netlink is not denied")
	}
	i, prefix := discovery.Interface{Multicast: true}, ""
	_, err := fmt.Sscan(line, &i.Name, &i.Index, &prefix)
	must(err)
	i.Prefixes = []netip.Prefix{netip.MustParsePrefix(prefix)}
	stack := new(discovery.SuppliedStack)
	must(stack.SetInterfaces(i))
	return discovery.Network{Interfaces: []string{i.Name}, Stack: stack}
}

// supply plugs h in, starts it on that interface, and returns the interface's index.
func (l lan) supply(h *host, prefix string) string {
	l.plug(h, "eth0", prefix)
	index, _, _ := strings.Cut(h.run("ip -o link show dev eth0"), ":")
	h.tell("eth0", index, prefix)
	return index
}

func TestBothRolesWithoutNetlink(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ tv, phone string }{
		"IPv4":       {"10.0.1.1/24", "10.0.1.2/24"},
		"link-local": {"fe80::1/64", "fe80::2/64"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h := home{newLAN(t), newHost(t, "tv"+withoutNetlink, "tv"), newHost(t, "phone"+withoutNetlink, "phone")}
			h.supply(h.tv, c.tv)
			h.tv.show("news")
			zone := h.supply(h.phone, c.phone)
			h.phone.follows("news", netip.MustParsePrefix(c.tv).Addr().WithZone(zone).String())
		})
	}
}
