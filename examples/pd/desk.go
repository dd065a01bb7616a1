package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/script"
)

// maxWaitingApps is how many applications are listed as waiting for the viewer's leave.
const maxWaitingApps = 32

// A desk is the receiver's screen and remote control, as a page for a browser on
// this machine. It has a loopback port of its own, whatever -iface says.
type desk struct {
	url     string // of the TV page; its path is a secret
	engine  *a105.Engine
	prompts prompts
	saved   *saved
	sites   *sites

	mu   sync.Mutex
	ask  bool // the viewer wants to be asked about each application
	apps []*appRow
}

// An appRow is an application that is loaded, or that waits for the viewer's leave.
type appRow struct {
	app      lifecycle.App
	name     string
	state    lifecycle.State
	ended    bool               // by the viewer
	withdraw context.CancelFunc // ends its prompt; nil if it has had none
}

func (r *receiver) startDesk(ctx context.Context, p *platform) (err error) {
	d := &desk{engine: r.engine}
	if d.saved, err = openSaved(p, &d.prompts); err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	d.sites = &sites{screen: listener.Addr().String(), cache: r.cache, saved: d.saved, internet: p.internet}
	binding, err := script.New(r.engine, script.Config{
		Screen:        r.screens,
		PDI:           r.profile,
		Links:         d.saved.links,
		Widgets:       d.saved.widgets,
		Notifications: d.saved.subscriptions,
		Confirm:       d.confirm,
		Settings:      settings,
		EntryURL:      d.saved.entryURL,
		RealOrigin:    d.sites.realOrigin,
		Logger:        p.log,
	})
	if err != nil {
		_ = listener.Close()
		return err
	}
	p.keep(binding)

	secret := "/" + rand.Text()
	d.url = "http://" + d.sites.screen + secret + "/tv/"
	server := &http.Server{Handler: d.handler(secret), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	p.keep(server)
	p.background("serving the TV page", func() error {
		if err := server.Serve(listener); ctx.Err() == nil {
			return err
		}
		return nil
	})
	runs, events := binding.Runs(ctx), r.engine.Events(ctx)
	p.background("running applications", func() error {
		for now := range runs.All() {
			d.sites.set(now)
		}
		return runs.Err()
	})
	p.background("listing applications", func() error {
		for event := range events.All() {
			d.note(ctx, p, event)
		}
		return events.Err()
	})
	r.desk = d
	return nil
}

func settings() script.Settings {
	english := []string{"eng"}
	return script.Settings{AudioLanguages: english, SubtitleLanguages: english, UILanguages: english, Country: "USA"}
}

// handler tells the TV page from the applications by the host that is asked for.
func (d *desk) handler(secret string) http.Handler {
	mux := http.NewServeMux()
	handleFolder(mux, secret+"/tv/", "tv", "http://*.localhost:*")
	handleFolder(mux, secret+"/page/", "page", "'none'")
	mux.HandleFunc("GET "+secret+"/tv/view", d.streamViews)
	mux.HandleFunc("POST "+secret+"/tv/{action}", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Origin") != "http://"+d.sites.screen {
			http.Error(w, "only the TV page acts for the viewer", http.StatusForbidden)
		} else if err := d.act(r.PathValue("action"), r.URL.Query()); err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
		}
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Host == d.sites.screen {
			mux.ServeHTTP(w, r)
		} else {
			d.sites.ServeHTTP(w, r)
		}
	})
}

// confirm asks whether an application may save a link or install a widget.
func (d *desk) confirm(ctx context.Context, p script.Prompt) bool {
	question := "Install this application?"
	if p.Kind == script.PromptLink {
		question = "Save this link?"
	}
	return d.prompts.ask(ctx, prompt{Question: question, Detail: describe(p.Name, p.URL)})
}

// describe puts the address beside a name, which the broadcaster chose freely.
func describe(name, address string) string {
	if u, err := url.Parse(address); err == nil && u.Host != "" {
		address = u.Host
	}
	return strings.TrimSuffix(address+": "+name, ": ")
}

// note keeps the list of applications, and asks about one that needs consent.
func (d *desk) note(ctx context.Context, p *platform, event a105.Event) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch e := event.(type) {
	case a105.StateChange:
		row := d.row(e.App)
		row.stopAsking()
		row.state = e.To
		row.ended = e.To == lifecycle.Released && e.Cause == lifecycle.ByViewer && e.App.Kind == lifecycle.TDO
	case a105.Activation:
		row := d.row(e.Application)
		row.name = cmp.Or(e.App.Name, row.name)
		if e.Event.Action == "kill" {
			row.stopAsking()
		}
	case a105.ConsentRequest:
		row := d.row(e.App)
		row.stopAsking()
		row.name = cmp.Or(e.Name, row.name)
		if oldest := d.oldestIfFull(); oldest != nil {
			p.log.Warn("too many applications wait for the viewer's leave: the oldest is dropped", "app", oldest.app.ID)
			oldest.stopAsking()
		}
		ctx, row.withdraw = context.WithCancel(ctx)
		question := prompt{Question: "Start this application?", Detail: row.name}
		p.background("asking for consent", func() error {
			if !d.prompts.ask(ctx, question) {
				return nil
			}
			return d.engine.Approve(e.App)
		})
	case a105.ChannelChange:
		for _, row := range d.apps {
			row.stopAsking()
		}
	}
	d.prune()
}

// oldestIfFull returns the first row that waits for the viewer's leave, if no more
// may. The caller holds the lock.
func (d *desk) oldestIfFull() *appRow {
	waiting := slices.DeleteFunc(slices.Clone(d.apps), func(row *appRow) bool { return row.withdraw == nil })
	if len(waiting) < maxWaitingApps {
		return nil
	}
	return waiting[0]
}

// prune drops the rows that offer the viewer nothing. The caller holds the lock.
func (d *desk) prune() {
	d.apps = slices.DeleteFunc(d.apps, func(row *appRow) bool {
		return row.state == lifecycle.Released && !row.ended && row.withdraw == nil
	})
}

// row finds or adds an application's row. The caller holds the lock.
func (d *desk) row(app lifecycle.App) *appRow {
	if i := slices.IndexFunc(d.apps, func(row *appRow) bool { return row.app == app }); i >= 0 {
		return d.apps[i]
	}
	row := &appRow{app: app, name: app.ID}
	d.apps = append(d.apps, row)
	return row
}

func (row *appRow) stopAsking() {
	if row.withdraw != nil {
		row.withdraw()
		row.withdraw = nil
	}
}
