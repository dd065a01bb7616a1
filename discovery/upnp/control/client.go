package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/internal/gena"
	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/redact"
)

const (
	clientActionHeader      = "SOAPACTION"
	clientTimeout           = 30 * time.Second
	defaultMaxResponseBytes = 8 << 20
)

var (
	// ErrNoService reports a device that does not offer the service asked for.
	ErrNoService = errors.New("no such service")

	// ErrURLRefused reports a service URL that [Config.AllowURL], or its
	// default, does not allow. It is the same error as package discovery's.
	ErrURLRefused = fetch.ErrURLRefused

	// ErrLost is matched by the Err of the [Event] that says the device no
	// longer answers or accepts the subscription. It is still being tried.
	ErrLost = gena.ErrLost
)

// Config configures a [Client]. The zero value is ready to use.
type Config struct {
	// UDN and ServiceID choose among several services of one type. Default:
	// the first in the description, the root device's before any other's.
	UDN, ServiceID string

	// HTTPClient makes the requests. It follows redirects only if it has a
	// CheckRedirect. Default: a client with no proxy and a 30 s timeout, which
	// is how long UDA gives a device to answer.
	HTTPClient *http.Client

	// Header is added to each request to the device, to carry a token for
	// example. It goes only to the host of the description's Location, and never
	// over plain HTTP if that is https. Default: none.
	Header http.Header

	// Stack opens the port for events, and the connections of the default
	// HTTPClient. Pass the Stack of a discovery.Network. Default: the operating
	// system.
	Stack ssdp.Stack

	// AllowURL decides whether a URL of the service may be dialled. It is
	// called concurrently. Default: it must be on the host of the description's
	// Location, at any port, and be https if that is.
	AllowURL func(u *url.URL) bool

	// SOAPActionHeader is the spelling of that header's name, for devices that
	// mind its case. Default: "SOAPACTION".
	SOAPActionHeader string

	// MaxResponseBytes limits the answer to an action. Default: 8 MiB.
	MaxResponseBytes int

	// Logger learns of trouble with subscriptions. Default: none.
	Logger *slog.Logger
}

// A Client is a control point for one service of one device. It holds no
// connection, so there is nothing to close, and is safe for concurrent use.
type Client struct {
	cfg      Config // with its defaults filled in
	service  upnp.Service
	base     upnp.Description // only what resolves URLs
	location *url.URL
}

// NewClient returns a client for the service of that type, or of a later
// version of it, in the root device of desc or one embedded in it. If there is
// none, the error matches [ErrNoService].
//
// Nothing is sent yet. Each of the service's URLs is checked when it is
// needed, so a bad one costs only the methods that use it.
func NewClient(desc *upnp.Description, serviceType string, cfg Config) (*Client, error) {
	if desc == nil {
		return nil, fmt.Errorf("control: %s: %w: the device has no description", serviceType, ErrNoService)
	}
	c := &Client{cfg: cfg, base: upnp.Description{Location: desc.Location, URLBase: desc.URLBase}}
	if err := c.cfg.setDefaults(); err != nil {
		return nil, err
	}
	var ok bool
	if c.service, ok = c.cfg.choose(desc, serviceType); !ok {
		return nil, fmt.Errorf("control: %s: %w in %q", serviceType, ErrNoService, desc.Device.FriendlyName)
	}
	var err error
	if c.location, err = url.Parse(desc.Location); err != nil || c.location.Hostname() == "" {
		return nil, fmt.Errorf("control: the description's location %q is not an absolute URL", desc.Location)
	}
	c.cfg.HTTPClient = withHeader(c.cfg.HTTPClient, c.location, cfg.Header)
	return c, nil
}

func (c *Config) setDefaults() error {
	if c.MaxResponseBytes < 0 {
		return fmt.Errorf("control: MaxResponseBytes is negative: %d", c.MaxResponseBytes)
	}
	c.MaxResponseBytes = cmp.Or(c.MaxResponseBytes, defaultMaxResponseBytes)
	c.SOAPActionHeader = cmp.Or(c.SOAPActionHeader, clientActionHeader)
	if !strings.EqualFold(c.SOAPActionHeader, clientActionHeader) {
		return fmt.Errorf("control: SOAPActionHeader %q is not a spelling of %s", c.SOAPActionHeader, clientActionHeader)
	}
	if c.HTTPClient == nil {
		c.HTTPClient = fetch.Client(fetch.On(c.Stack, nil))
		c.HTTPClient.Timeout = clientTimeout
	}
	c.HTTPClient = fetch.Client(c.HTTPClient)
	c.Logger = redact.Logger(c.Logger)
	return nil
}

func (c *Config) choose(desc *upnp.Description, serviceType string) (upnp.Service, bool) {
	for d := range desc.AllDevices() {
		if c.UDN != "" && !strings.EqualFold(d.UDN, c.UDN) {
			continue
		}
		for _, s := range d.Services {
			if uda.ServesType(s.Type, serviceType) && (c.ServiceID == "" || s.ID == c.ServiceID) {
				return s, true
			}
		}
	}
	return upnp.Service{}, false
}

// Service returns the description's entry for the service, whose type has the
// version that the device offers.
func (c *Client) Service() upnp.Service { return c.service }

// resolve returns one of the service's URLs, ready to dial. Its errors name
// the URL by its element, such as "controlURL", and have no package prefix.
func (c *Client) resolve(element, ref string) (*url.URL, error) {
	if ref == "" {
		return nil, fmt.Errorf("the service has no %s", element)
	}
	u, err := c.base.ResolveURL(ref)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", element, err)
	}
	if !c.allows(u) {
		return nil, fmt.Errorf("%s %q: %w", element, u.Redacted(), ErrURLRefused)
	}
	return u, nil
}

func (c *Client) allows(u *url.URL) bool {
	if c.cfg.AllowURL != nil {
		return c.cfg.AllowURL(u)
	}
	return onDevice(u, c.location)
}

// SCPD fetches the service's description, of at most 1 MiB. [Client.Call] does
// not need it, so a device with a broken one can still be used.
func (c *Client) SCPD(ctx context.Context) (*upnp.SCPD, error) {
	data, err := c.fetchSCPD(ctx)
	if err != nil {
		return nil, fmt.Errorf("control: service description: %w", err)
	}
	scpd, err := upnp.ParseSCPD(data)
	if err != nil {
		return nil, fmt.Errorf("control: %w", err)
	}
	return scpd, nil
}

func (c *Client) fetchSCPD(ctx context.Context) ([]byte, error) {
	u, err := c.resolve("SCPDURL", c.service.SCPDURL)
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return nil, err
	}
	resp, err := fetch.Do(fetch.Traced(c.cfg.Logger, c.cfg.HTTPClient), req, uda.MaxDescriptionBytes)
	if err != nil {
		return nil, err
	}
	if !resp.OK() {
		return nil, fmt.Errorf("%w from %s", gena.StatusError(resp), u.Redacted())
	}
	return resp.Body, nil
}
