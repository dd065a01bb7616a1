package cli

import (
	"errors"
	"flag"
	"fmt"
	"net"

	"github.com/secondscreen/secondscreen/discovery"
)

// IfaceFlag defines -iface. Call the function it returns after parsing, for the
// network that the user chose: loopback, unless the flag says otherwise.
func IfaceFlag(flags *flag.FlagSet) func() (discovery.Network, error) {
	name := flags.String("iface", "", "network `interface` to use, or \"all\" (default loopback)")
	return func() (discovery.Network, error) {
		switch *name {
		case "":
			return Loopback()
		case "all":
			return discovery.Network{}, nil
		}
		if _, err := net.InterfaceByName(*name); err != nil {
			return discovery.Network{}, fmt.Errorf("-iface %s: %w", *name, err)
		}
		return discovery.Network{Interfaces: []string{*name}}, nil
	}
}

// Loopback returns a network from which no packet leaves this machine.
func Loopback() (discovery.Network, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return discovery.Network{}, fmt.Errorf("list interfaces: %w", err)
	}
	for _, ifi := range interfaces {
		if ifi.Flags&net.FlagLoopback != 0 {
			return discovery.Network{Interfaces: []string{ifi.Name}}, nil
		}
	}
	return discovery.Network{}, errors.New("this machine has no loopback interface")
}
