package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// A role is the receiver's side of one standard.
type role interface {
	Companions() []secondscreen.Companion
	Counters() secondscreen.Counters
}

// printStatus writes the state, and then each standard's counters and companions.
func (r *receiver) printStatus(w io.Writer) {
	line := func(format string, args ...any) { fmt.Fprintln(w, cli.Text(fmt.Sprintf(format, args...))) }
	list := func(names []string) string { return cmp.Or(strings.Join(names, ", "), "none") }

	state := r.tv.State()
	line("service: %s", cmp.Or(state.Service, "none"))
	line("playback: %v at %v, rate %g", state.Playback.State, state.Playback.Position.Round(time.Millisecond), state.Playback.Rate)
	var tables []string
	for _, table := range state.Alerts {
		tables = append(tables, string(table.Type))
	}
	line("alert tables: %s", list(tables))
	line("guide: %d fragments", len(state.GuideURLs))
	channel := r.engine.Channel()
	line("channel: %d.%d", channel.Major, channel.Minor)
	segment, _ := r.engine.Tables()
	line("segment: %s", cmp.Or(segment, "none"))
	app, _ := r.engine.Active()
	line("application: %s", cmp.Or(app.ID, "none"))

	for _, standard := range []struct {
		proto, path string // cd's -proto, and the path of its -location
		role
	}{
		{"a338", pd.DescriptionPath, r.tv},
		{"a338-2015", pd.DescriptionPath, r.candidate},
		{"a105", screen.DescriptionPath, r.screens},
		{"dvbcss", dvbcss.DescriptionPath, r.dvb},
	} {
		n := standard.Counters()
		line("%s: at %s; sent %d, confirmed %d, launched %d, cut off %d, refused %d",
			standard.proto, r.url+standard.path, n.Sent, n.Confirmed, n.Launched, n.CutOff, n.Refused)
		for _, c := range standard.Companions() {
			var from fmt.Stringer = c.Addr
			if c.Addr.Port() == 0 {
				from = c.Addr.Addr()
			}
			line("companion: %v by %s for %v; subscriptions: %s", from, c.Protocol, time.Since(c.Since).Round(time.Second), list(c.Subscriptions))
		}
	}
	for _, g := range r.tv.Registrations() {
		presence := "closed"
		if g.Connected {
			presence = "connected"
		}
		line("registration: %s on %v, %s, %d held; launched for: %s", g.App, g.Addr, presence, g.Held, list(g.Types))
	}
}
