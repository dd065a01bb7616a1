package pd

import (
	"cmp"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// Config describes a [Device]. The zero value works.
type Config struct {
	// Host serves the device beside other roles. It supplies Network and Access,
	// which must then be left empty, and the defaults of Name, UUID, Store and Logger.
	// Default: the device runs by itself.
	Host *discovery.Host

	// Name is what a companion shows its user. Default: "ATSC 3.0 receiver".
	Name string

	// UUID identifies the device, so that companions know it again after a
	// restart. Default: the one in Store, or else the host's choice, or a random one.
	UUID string

	// Store keeps the UUID, and the applications that are registered for
	// automatic launch, across restarts; see [DirStore]. Default: none.
	Store Store

	// NoAutoLaunch refuses subscriptions that carry launchParams, with
	// [a338.ErrAutoLaunchUnsupported]. Default: they are honoured.
	NoAutoLaunch bool

	// Media holds the rich media that alerts name by relative URL. Use the FS
	// of an [os.Root], which no symbolic link leads out of. Default: none.
	Media fs.FS

	// VerifyLLS decides whether [Device.PublishLLS] may use a table that holds
	// an AEAT or an OSN; an error refuses it. For a SignedMultiTable, body runs
	// from the count of payloads to the end of the last, and signature is the
	// CMS SignedData. It is asked about unsigned tables too, with a nil
	// signature, so they are refused unless it returns nil for them.
	// Default: every table is used, and no signature is checked.
	VerifyLLS func(body, signature []byte) error

	// Manufacturer and Model go in the device description.
	// Default: "secondscreen" and "Primary Device".
	Manufacturer, Model string

	// UserAgent is the User-Agent of the receiver's browser. Default: empty.
	UserAgent string

	// Network is where [Device.Run] listens and advertises, and where
	// [Device.Launchers] searches. Default: every interface, and a free port.
	Network discovery.Network

	// Access guards every endpoint. Default: any origin is admitted, if it
	// addresses the device by IP address or as localhost.
	Access access.Policy

	// Methods holds further methods for companions and the broadcaster application
	// to call; see also [Device.BroadcasterMethods]. It cannot replace those of
	// A/338, and [New] logs a warning for each that it has. Default: none.
	Methods *jsonrpc.Mux

	// MsgTypes lists further types that companions may subscribe to, and that
	// [Device.Notify] sends. Default: none.
	MsgTypes []a338.MsgType

	// Apps holds DIAL applications to serve beside "ATSC". Default: none.
	Apps map[string]dial.App

	// MaxConns limits the open WebSockets; one more is refused with HTTP
	// status 503, unless another host has more than its share and must give way.
	// Default: 2,048, or fewer if the process is short of file descriptors.
	MaxConns int

	// Logger is told of companions that come and go. Default: no logging.
	Logger *slog.Logger
}

// complete checks c and fills in the defaults that do not come from its host.
func (c *Config) complete() error {
	if _, taken := c.Apps[a338.AppName]; taken {
		return fmt.Errorf("the application name %q is reserved", a338.AppName)
	}
	for _, t := range c.MsgTypes {
		if t == "" || t == a338.MsgAll || slices.Contains(standardTypes(), t) {
			return fmt.Errorf("the msgType %q is reserved", t)
		}
	}
	if c.MaxConns < 0 {
		return fmt.Errorf("negative MaxConns %d", c.MaxConns)
	}
	c.Name = cmp.Or(c.Name, "ATSC 3.0 receiver")
	c.Manufacturer = cmp.Or(c.Manufacturer, "secondscreen")
	c.Model = cmp.Or(c.Model, "Primary Device")
	c.MsgTypes = slices.Clone(c.MsgTypes)
	c.MaxConns = cmp.Or(c.MaxConns, conns.Companions.Limit())
	return nil
}

// standardTypes lists the notifications of A/338 Table 5.1.
func standardTypes() []a338.MsgType {
	return []a338.MsgType{
		a338.MsgServiceChange,
		a338.MsgServiceGuideChange,
		a338.MsgAlertingChange,
		a338.MsgMediaTimeChange,
		a338.MsgPlaybackStateChange,
		a338.MsgPlaybackRateChange,
	}
}
