package discovery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/redact"
)

const describeTimeout = 5 * time.Second

// ErrURLRefused reports a location or Application-URL that [Config.AllowURL],
// or its default, does not allow.
var ErrURLRefused = fetch.ErrURLRefused

// Config configures [Find], [Watch] and [Describe], which also accept nil.
type Config struct {
	// Network says where to search. Default: everywhere.
	Network Network

	// HTTPClient fetches descriptions, each within 5 s. Redirects are followed
	// only if it has a CheckRedirect. Default: a client that dials from
	// Network.Stack and uses no proxy.
	HTTPClient *http.Client

	// Origin is sent with each request, for devices that want one. Default: none.
	Origin string

	// Transcode reads descriptions in further encodings; see [upnp.FetchConfig].
	Transcode func(encoding string, document []byte) (utf8 []byte, err error)

	// AllowURL decides whether a device at the address from may name u as its
	// location or Application-URL. It is called concurrently. Default: the host
	// of u must be that address.
	AllowURL func(u *url.URL, from netip.Addr) bool

	// LocationHeader names an SSDP header in which a device may give a second
	// description. That is preferred to LOCATION, and AllowURL judges it alike. If
	// it is refused, cannot be read or lacks the type that was advertised, LOCATION
	// is used. Default: none.
	LocationHeader string

	// Logger learns of unusable sockets and, at a bounded rate, of failed
	// descriptions and of whatever is dropped; see [ssdp.Config]. Default: none.
	Logger *slog.Logger
}

// withDefaults returns a copy of c, which may be nil, that is ready for use.
func (c *Config) withDefaults() *Config {
	ready := *cmp.Or(c, &Config{})
	ready.HTTPClient = fetch.On(ready.Network.Stack, ready.HTTPClient)
	ready.Logger = redact.Logger(ready.Logger)
	return &ready
}

// A Device is what is known of one device. Its text comes from the network.
type Device struct {
	UDN            string     // "uuid:...", as advertised, else as described
	Name           string     // the description's friendly name, else the advertised DevName
	Type           string     // the description's device type, else the type advertised
	Location       string     // URL of the description, ready to dial
	ApplicationURL string     // DIAL's base URL, ready to dial; empty if there is none
	BootID         string     // changes when the device restarts; many send none
	Addr           netip.Addr // where its advertisement came from
	Interface      string     // where its advertisement arrived

	// Instance tells apart boxes that advertise one UDN but differ in the name,
	// maker, model or serial number that they describe. It is 0 for the first. It
	// holds within one Find or Watch, until the device is Lost.
	Instance int

	// Wakeup is nil unless the device has said how to [Wake] it, which it does in
	// its reply to a DIAL search. Find may list a device on its reply for another
	// target, and so without this; Watch then reports it Changed.
	Wakeup *Wakeup

	// Box is equal for the devices of one box, such as the A/338, A/105 and DVB
	// devices of a TV. The roles of a [Host] carry a mark, so their Box is the same
	// at any address and lasts as their UDNs do. For any other device it rests on
	// the address. Like a UDN, it is the device's own claim.
	Box string

	// Description is nil if it could not be read, and all but empty if the
	// device sent only an Application-URL. It is shared: do not modify it.
	Description *upnp.Description

	// Err says why the device could not be described, or not in full.
	Err error
}

// Key tells d from the other devices of one [Find] or [Watch], and stays the same
// when it is Changed. Use it, rather than the UDN, to keep a table of devices.
func (d Device) Key() string {
	key := cmp.Or(strings.ToLower(d.UDN), d.Location)
	if d.Instance > 0 {
		key += " #" + strconv.Itoa(d.Instance)
	}
	return key
}

// Describe describes the device at location without searching for it. The caller
// vouches for the location, and its host stands for the sender: Device.Addr is
// valid only if that is an IP address. A link-local IPv6 host needs the zone of
// one of our interfaces, as [Device.Location] has. The error is also in [Device.Err].
func Describe(ctx context.Context, location string, cfg *Config) (Device, error) {
	d := Device{Location: location}
	_, zone := httpurl.CutZone(location) // ours, unlike one in an advertisement
	u, err := ssdp.Service{Location: location, Interface: zone}.URL()
	if err == nil {
		d.Location, d.Addr = u.String(), hostAddr(u)
		err = cfg.withDefaults().fetch(ctx, &d, u)
	}
	d = d.finish(err)
	return d, d.Err
}

// describe describes the device that advertised s.
func (c *Config) describe(ctx context.Context, s ssdp.Service) Device {
	second := s
	if second.Location = s.Header.Get(c.LocationHeader); second.Location != "" && second.Location != s.Location {
		d := c.describeLocation(ctx, second)
		if d.Err == nil && !d.offers(s.Type) {
			d = d.finish(fmt.Errorf("it has no %q", s.Type))
		}
		if d.Err == nil || ctx.Err() != nil {
			return d
		}
		c.Logger.Warn("second description passed over", "header", c.LocationHeader, "err", d.Err)
	}
	return c.describeLocation(ctx, s)
}

// offers reports whether d describes a device or service of that type, in any
// version. Every description offers a target that is no type, such as a UDN.
func (d *Device) offers(target string) bool {
	is := func(typ string) bool {
		const digits = "0123456789"
		return strings.EqualFold(strings.TrimRight(typ, digits), strings.TrimRight(target, digits))
	}
	for dev := range d.Description.AllDevices() {
		if is(dev.Type) {
			return true
		}
		for _, service := range dev.Services {
			if is(service.Type) {
				return true
			}
		}
	}
	return !strings.HasPrefix(target, "urn:")
}

// describeLocation describes the device at the location of s.
func (c *Config) describeLocation(ctx context.Context, s ssdp.Service) Device {
	d := Device{
		UDN:       s.UDN(),
		Name:      s.DevName,
		Type:      s.Type,
		Location:  s.Location,
		BootID:    s.BootID,
		Addr:      s.From.Addr(),
		Interface: s.Interface,
	}
	u, err := s.URL()
	if err != nil {
		return d.finish(err)
	}
	d.Location = u.String()
	if err := c.allow(u, d.Addr, ""); err != nil {
		return d.finish(err)
	}
	err = c.fetch(ctx, &d, u)
	return d.finish(err)
}

// fetch completes d from the description at location.
func (c *Config) fetch(ctx context.Context, d *Device, location *url.URL) error {
	ctx, cancel := context.WithTimeout(ctx, describeTimeout)
	defer cancel()
	description, applicationURL, err := upnp.FetchDescription(ctx, d.Location, &upnp.FetchConfig{
		HTTPClient: c.HTTPClient, Origin: c.Origin, Transcode: c.Transcode, Logger: c.Logger,
	})
	if description != nil {
		d.adopt(description)
	}
	if applicationURL == "" {
		return err
	}
	// The header may be of use even beside an unreadable body.
	u, urlErr := httpurl.Resolve(location, applicationURL)
	if urlErr == nil {
		httpurl.AddZone(u, d.Interface) // if the location had none to give
		urlErr = c.allow(u, d.Addr, location.Hostname())
	}
	if urlErr != nil {
		return errors.Join(err, fmt.Errorf("header Application-URL: %w", urlErr))
	}
	d.ApplicationURL = u.String()
	return err
}

// adopt completes d from the embedded device that has its UDN, else the root.
func (d *Device) adopt(description *upnp.Description) {
	own := &description.Device
	for candidate := range description.AllDevices() {
		if d.UDN != "" && strings.EqualFold(candidate.UDN, d.UDN) {
			own = candidate
			break
		}
	}
	d.Description = description
	d.Name, d.Type = cmp.Or(own.FriendlyName, d.Name), cmp.Or(own.Type, d.Type)
	if d.UDN == "" && own.UDN != "" {
		d.UDN = "uuid:" + strings.TrimPrefix(own.UDN, "uuid:") // some leave it out
	}
}

// allow checks a URL named by the device at from, whose host is name if that is set.
func (c *Config) allow(u *url.URL, from netip.Addr, name string) error {
	guard := httpurl.Guard{Host: cmp.Or(name, from.String()), From: from, Allow: c.AllowURL}
	return guard.Check(u, "http", "https")
}

// finish returns d with its Box, and with err, which may be nil, as the cause in Err.
func (d Device) finish(err error) Device {
	d.Box = d.box()
	if err != nil {
		d.Err = fmt.Errorf("discovery: describe %q: %w", d.Location, err)
	}
	return d
}

// box returns the mark of the device's host, else its address, else its host name.
func (d *Device) box() string {
	if d.Description != nil {
		for _, e := range d.Description.Device.Extensions.Elements {
			mark := strings.TrimSpace(e.Text)
			if e.Name.Space == hostMarkNamespace && e.Name.Local == hostMarkElement && mark != "" {
				return "uuid:" + strings.ToLower(mark)
			}
		}
	}
	if d.Addr.IsValid() {
		return "addr:" + d.Addr.Unmap().String()
	}
	if u, err := url.Parse(d.Location); err == nil && u.Hostname() != "" {
		return "addr:" + strings.ToLower(u.Hostname())
	}
	return ""
}

// hostAddr returns the host of u, or the zero Addr if that is a name.
func hostAddr(u *url.URL) netip.Addr {
	addr, _ := netip.ParseAddr(u.Hostname())
	return addr.Unmap()
}
