package script

import (
	"context"
	"errors"
	"log/slog"
	"net"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/links"
	"github.com/secondscreen/secondscreen/a105/notify"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/a105/screen"
)

// Config configures a [Binding]. A page gets only the objects whose parts are
// given. The functions are called concurrently.
type Config struct {
	// Screen backs NetworkInterface and PublishURL (A/105 7.3). The binding calls
	// its Receive, so nothing else should. Default: pages have neither.
	Screen *screen.Receiver

	// PDI backs PDIStore (A/105 7.5). Default: pages have none.
	PDI *pdi.Profile

	// Links backs addLink (A/105 7.4), and needs Confirm. Default: pages lack it.
	Links *links.List

	// Widgets backs installWidget, startWidget and widgets (A/105 7.4). It needs
	// Confirm, and an EntryURL that says where the browser finds the files of each
	// packaged application. Default: pages lack them.
	Widgets *links.Apps

	// Confirm asks the viewer, and reports whether they agree. It must take the
	// prompt down and return when its context ends, as it does once the application
	// is not active. An answer after that grants nothing.
	Confirm func(context.Context, Prompt) bool

	// Notifications backs subscribeToNotifications (A/105 11), and asks the viewer
	// by its own Confirm. Default: pages lack it.
	Notifications *notify.List

	// Settings returns the viewer's settings. Default: none is known.
	Settings func() Settings

	// Channel describes the channel being watched. Default: only its number is
	// known, from the engine.
	Channel func() Channel

	// EntryURL returns the first page of an application that no trigger named,
	// such as one given to the engine's Select. It must not call the binding.
	// Default, or if it returns "": the application's ID is that URL.
	EntryURL func(lifecycle.App) string

	// RealOrigin is for a browser that loads pages from stand-in origins. Given an
	// origin as the browser writes it, it returns the one that this stands for,
	// such as "https://example.com" or "tag:example.com,2026:", or "" if there is
	// none. Default: each origin stands for itself.
	RealOrigin func(origin string) string

	// Listener takes the script's requests, and is closed with the binding.
	// Default: a free port of 127.0.0.1.
	Listener net.Listener

	// Logger is told of refusals and of lost events. Default: no logging.
	Logger *slog.Logger
}

// check reports a part that lacks a function which it needs.
func (c Config) check() error {
	switch {
	case c.Confirm == nil && (c.Links != nil || c.Widgets != nil):
		return errors.New("script: Config.Links and Config.Widgets need Config.Confirm")
	case c.EntryURL == nil && c.Widgets != nil:
		return errors.New("script: Config.Widgets needs Config.EntryURL")
	}
	return nil
}

// Settings are what a page reads from the Configuration class (A/105 Annex A).
type Settings struct {
	// The preferred languages, best first, as ISO 639-2 codes such as "eng".
	AudioLanguages, SubtitleLanguages, UILanguages []string

	// Country is an ISO 3166 code of three letters, such as "USA".
	Country string
}

// A Channel is what the Channel class has beside the number (A/105 Annex A). A
// page reads a zero field as null.
type Channel struct {
	Name           string
	TSID, SourceID uint16
}
