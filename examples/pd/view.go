package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/script"
)

// viewPeriod is how often an open TV page is checked against the receiver.
const viewPeriod = 50 * time.Millisecond

// A view is all that the TV page shows. tv/main.js has the same types.
type view struct {
	Channel string      `json:"channel"`
	Ask     bool        `json:"ask"`
	Keyset  script.Keys `json:"keyset"`
	Frames  []frame     `json:"frames"`
	Prompt  *prompt     `json:"prompt"`
	Apps    []item      `json:"apps"`
	Saved   []item      `json:"saved"`
}

// A frame holds one run of an application.
type frame struct {
	Run    uint64 `json:"run"`
	Name   string `json:"name"`
	URL    string `json:"url"`
	Active bool   `json:"active"`
	Shown  bool   `json:"shown"`
}

// An item is a line of a list, with a button for each action.
type item struct {
	Name    string   `json:"name"`
	State   string   `json:"state"`
	Actions []action `json:"actions"`
}

// An action is a path to post to; see [desk.act].
type action struct {
	Label string `json:"label"`
	Path  string `json:"path"`
}

func actionOn(label, name, id string) action {
	return action{label, name + "?id=" + url.QueryEscape(id)}
}

func (d *desk) view() view {
	v := view{Prompt: d.prompts.first(), Saved: d.saved.items()}
	if channel := d.engine.Channel(); channel != (a105.Channel{}) {
		v.Channel = channel.String()
	}
	hidden := make(map[lifecycle.App]bool)
	for _, s := range d.sites.all() {
		active := s.State == lifecycle.Active
		v.Frames = append(v.Frames, frame{s.ID, s.App.ID, d.sites.startURL(s), active, active && !s.Hidden})
		if active {
			v.Keyset, hidden[s.App] = s.Keys, s.Hidden
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	v.Ask = d.ask
	for _, row := range d.apps {
		line := item{Name: row.name, State: row.state.String()}
		switch {
		case hidden[row.app]:
			line.State = "hidden"
		case row.state == lifecycle.Released:
			line.Actions = []action{actionOn("Allow", "allow", row.app.ID)}
		}
		v.Apps = append(v.Apps, line)
	}
	return v
}

// streamViews sends the view, and then each one that differs.
func (d *desk) streamViews(w http.ResponseWriter, r *http.Request) {
	tick := time.NewTicker(viewPeriod)
	defer tick.Stop()
	for sent := []byte(nil); ; {
		now, err := json.Marshal(d.view())
		if err != nil || !bytes.Equal(now, sent) && sendEvent(w, "message", string(now)) != nil {
			return
		}
		sent = now
		select {
		case <-tick.C:
		case <-r.Context().Done():
			return
		}
	}
}

// act does what the viewer chose on the TV page.
func (d *desk) act(name string, args url.Values) error {
	id, yes := args.Get("id"), args.Get("is") == "yes"
	switch name {
	case "answer":
		n, err := strconv.Atoi(id)
		if err != nil {
			return err
		}
		return d.prompts.answer(n, yes)
	case "ask":
		return d.setAsk(yes)
	case "allow":
		return d.allow(lifecycle.App{Kind: lifecycle.TDO, ID: id})
	case "exit":
		app, ok := d.engine.Active()
		if !ok {
			return errors.New("no application is running")
		}
		return d.engine.Terminate(app)
	case "open":
		return d.engine.Select(lifecycle.App{Kind: lifecycle.UDO, ID: id})
	case "delete-link":
		return d.saved.links.Remove(id)
	case "delete-widget":
		return d.saved.widgets.Remove(id)
	case "unsubscribe":
		return d.saved.subscriptions.Remove(id)
	case "always", "ask-first":
		return d.saved.subscriptions.SetAlways(id, name == "always")
	}
	return fmt.Errorf("unknown action %q", name)
}

func (d *desk) setAsk(ask bool) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.ask = ask
	if ask {
		return d.engine.SetConsent(lifecycle.Ask)
	}
	return d.engine.SetConsent(lifecycle.Allow)
}

// allow lets triggers start an application that the viewer had ended or declined.
func (d *desk) allow(app lifecycle.App) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.engine.Approve(app); err != nil {
		return err
	}
	row := d.row(app)
	row.stopAsking()
	row.ended = false
	d.prune()
	return nil
}
