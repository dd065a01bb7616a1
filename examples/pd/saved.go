package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/links"
	"github.com/secondscreen/secondscreen/a105/notify"
)

// saved is what the viewer has let applications leave on the receiver.
type saved struct {
	links         *links.List
	widgets       *links.Apps
	subscriptions *notify.List
}

func openSaved(p *platform, viewer *prompts) (_ *saved, err error) {
	s, loopback := new(saved), netip.Addr.IsLoopback
	s.links, err = links.NewList(links.ListConfig{Store: p.store, HTTPClient: p.client, Logger: p.log})
	if err != nil {
		return nil, err
	}

	dir := filepath.Join(p.state, "widgets")
	if p.state == "" {
		if dir, err = os.MkdirTemp("", "pd-widgets"); err != nil {
			return nil, err
		}
		p.keep(closer(func() error { return os.RemoveAll(dir) }))
	}
	s.widgets, err = links.NewApps(links.AppsConfig{Dir: dir, HTTPClient: p.client, AllowAddr: loopback, Logger: p.log})
	if err != nil {
		return nil, err
	}

	s.subscriptions, err = notify.NewList(notify.Config{
		Decode: decodeNotifications,
		Confirm: func(ctx context.Context, sub notify.Subscription) bool {
			return viewer.ask(ctx, prompt{Question: "Subscribe to these notifications?", Detail: describe(sub.Name, sub.URL)})
		},
		Ask: func(ctx context.Context, sub notify.Subscription, _ notify.Notification) notify.Answer {
			switch {
			case viewer.ask(ctx, prompt{Question: "Show a notification?", Detail: describe(sub.Name, sub.URL), pastLimit: true}):
				return notify.Accept
			case ctx.Err() != nil:
				return notify.Unanswered
			}
			return notify.Decline
		},
		Show: func(ctx context.Context, sub notify.Subscription, n notify.Notification) {
			viewer.ask(ctx, prompt{Question: "From " + describe(sub.Name, sub.URL), Detail: n.Body, Notice: true, pastLimit: true})
		},
		Store: p.store, HTTPClient: p.client, AllowAddr: loopback, Logger: p.log,
	})
	if err != nil {
		return nil, err
	}
	p.keep(s.subscriptions)
	return s, nil
}

// decodeNotifications reads a format that is this program's own, not CEA-2014's:
// each line is an ID, a space and the text.
func decodeNotifications(_ string, body []byte) (all []notify.Notification, _ error) {
	for line := range strings.Lines(string(body)) {
		if id, text := cutWord(strings.TrimSpace(line)); id != "" {
			all = append(all, notify.Notification{ID: id, Body: text})
		}
	}
	return all, nil
}

func (s *saved) items() (all []item) {
	for _, l := range s.links.All() {
		all = append(all, item{l.Title, "link", []action{actionOn("Open", "open", l.App().ID), actionOn("Delete", "delete-link", l.URL)}})
	}
	for _, w := range s.widgets.All() {
		all = append(all, item{cmp.Or(w.Name, w.ID), "widget", []action{actionOn("Open", "open", w.App().ID), actionOn("Delete", "delete-widget", w.ID)}})
	}
	for _, sub := range s.subscriptions.All() {
		toggle := actionOn("Always show", "always", sub.URL)
		if sub.Always {
			toggle = actionOn("Ask first", "ask-first", sub.URL)
		}
		all = append(all, item{cmp.Or(sub.Name, sub.URL), "subscription", []action{toggle, actionOn("Delete", "unsubscribe", sub.URL)}})
	}
	return all
}

// widgetHost is the host of a widget's pages. No server has such a name (RFC 6761).
func widgetHost(w links.Installed) string {
	sum := sha256.Sum256([]byte(w.ID))
	return fmt.Sprintf("%x.invalid", sum[:16])
}

// widget returns the widget that app names. A widget's ID may be any URL, so the
// viewer's link to that URL comes first.
func (s *saved) widget(app lifecycle.App) (links.Installed, bool) {
	widgets := s.widgets.All()
	i := slices.IndexFunc(widgets, func(w links.Installed) bool { return w.App() == app })
	if i < 0 || slices.ContainsFunc(s.links.All(), func(l links.Link) bool { return l.App() == app }) {
		return links.Installed{}, false
	}
	return widgets[i], true
}

// entryURL returns the first page of app, if that is a widget.
func (s *saved) entryURL(app lifecycle.App) string {
	w, ok := s.widget(app)
	if !ok {
		return ""
	}
	return (&url.URL{Scheme: "http", Host: widgetHost(w), Path: "/" + w.Start}).String()
}

// widgetFiles returns the files of app, or nil if that is no widget.
func (s *saved) widgetFiles(app lifecycle.App) (fs.FS, error) {
	w, ok := s.widget(app)
	if !ok {
		return nil, nil
	}
	return s.widgets.Open(w.ID)
}
