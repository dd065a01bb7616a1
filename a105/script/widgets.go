package script

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/links"
)

// maxInstalls bounds the installations that wait for the viewer or their download.
const maxInstalls = 8

// The states and reasons of onWidgetInstallation. js/widgets.js names them for pages.
const (
	installStarted   = 0
	installCompleted = 1
	installFailed    = 2

	reasonFull     = 10
	reasonDownload = 11
	reasonGeneric  = 14
	reasonSize     = 15
	reasonDenied   = 16
)

// An installer carries out the packaged-application methods of A/105 7.4.
type installer struct {
	*Binding
	pending  chan struct{} // holds a value for each installation in progress
	download chan struct{} // allows one at a time, since an archive is held in memory
}

func (b *Binding) addWidgetMethods() {
	if b.cfg.Widgets == nil {
		return
	}
	in := installer{b, make(chan struct{}, maxInstalls), make(chan struct{}, 1)}
	b.methods["installWidget"] = withArgs(in.installWidget)
	b.methods["startWidget"] = withArgs(b.startWidget)
	b.methods["getWidgets"] = func(context.Context, *run, []byte) (any, error) {
		widgets := []widgetDescriptor{}
		for _, app := range b.cfg.Widgets.All() {
			widgets = append(widgets, describeWidget(app))
		}
		return widgets, nil
	}
}

// A widgetDescriptor is what a page is told of a packaged application.
type widgetDescriptor struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	Version     string `json:"version"`
	Description string `json:"description"`
	Author      string `json:"author"`
	DownloadURI string `json:"downloadURI"`
}

func describeWidget(app links.Installed) widgetDescriptor {
	return widgetDescriptor{app.ID, app.Name, app.Version, app.Description, app.Author, app.URL}
}

// A progress holds the arguments of onWidgetInstallation.
type progress struct {
	Widget widgetDescriptor `json:"widget"`
	State  int              `json:"state"`
	Reason int              `json:"reason,omitempty"`
}

// installWidget begins an installation, which outlives the call and its page.
func (in installer) installWidget(ctx context.Context, r *run, uri string) (any, error) {
	uri = in.realURL(uri)
	if link := (links.Metadata{URL: uri}); link.Validate() != nil { // An archive's URL has a link's rules.
		return nil, &exception{"SyntaxError", "the URL is too long, or not http or https"}
	}
	in.mu.Lock()
	active := r.active
	in.mu.Unlock()
	if ctx.Err() != nil { // active may be from after a suspension
		return nil, errNotActive
	}
	select {
	case in.pending <- struct{}{}:
	default:
		return nil, &exception{"QuotaExceededError", fmt.Sprintf("%d installations are in progress", maxInstalls)}
	}
	in.life.Go(func() {
		outcome := in.install(active, r, uri)
		<-in.pending
		in.publish(r, "widget", outcome)
	})
	return nil, nil
}

// install asks the viewer, downloads, and returns the outcome. Once the viewer has
// agreed it goes on, whatever becomes of the application.
func (in installer) install(active context.Context, r *run, uri string) progress {
	wanted := widgetDescriptor{DownloadURI: uri}
	if !in.confirm(active, Prompt{Kind: PromptWidget, App: r.App, URL: uri}) {
		return progress{wanted, installFailed, reasonDenied}
	}
	in.publish(r, "widget", progress{Widget: wanted, State: installStarted})
	in.download <- struct{}{} // Close ends the download that holds it.
	app, err := in.cfg.Widgets.Download(in.life.Context(), uri)
	<-in.download
	if err != nil {
		in.cfg.Logger.Warn("packaged application not installed", "app", r.App, "err", err)
		return progress{wanted, installFailed, failureReason(err)}
	}
	return progress{Widget: describeWidget(app), State: installCompleted}
}

// failureReason does not tell a refused address from one that does not answer, or
// a page could map the home network.
func failureReason(err error) int {
	switch {
	case errors.Is(err, links.ErrFull):
		return reasonFull
	case errors.Is(err, links.ErrTooLarge):
		return reasonSize
	case errors.Is(err, links.ErrDownload):
		return reasonDownload
	}
	return reasonGeneric
}

type startArgs struct {
	ID    string `json:"id"`
	Child bool   `json:"child"`
}

// startWidget reports whether the packaged application has started.
func (b *Binding) startWidget(_ context.Context, r *run, args startArgs) (bool, error) {
	installed := b.cfg.Widgets.All()
	i := slices.IndexFunc(installed, func(app links.Installed) bool { return app.ID == args.ID })
	if i < 0 {
		return false, nil
	}
	if r.App.Kind == lifecycle.UDO {
		return b.started(r, b.engine.CreateApplication(r.App, installed[i].App(), args.Child))
	}
	// Only an application of the same kind can be a parent (A/105 5).
	return b.started(r, b.engine.Select(installed[i].App()))
}

// started turns the engine's answer to a launch into the page's.
func (b *Binding) started(r *run, err error) (bool, error) {
	if errors.Is(err, lifecycle.ErrBlocked) || errors.Is(err, lifecycle.ErrNotApplicable) {
		b.cfg.Logger.Info("application not created", "app", r.App, "err", err)
		return false, nil
	}
	return err == nil, err
}
