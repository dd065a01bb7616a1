package dvbcss

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/secondscreen/secondscreen/discovery/upnp"
)

// ciiAppID is the same on every TV, so that it outlasts a restart.
const ciiAppID = "css-cii"

// An App is an application of the receiver's own, listed beside CSS-CII.
//
// Its functions may be called concurrently, and [upnp.Caller] tells who asks. A
// [*upnp.Fault] that they return goes to the companion; any other error is logged.
type App struct {
	// Info describes it at first; an empty Status means Inactive. An endpoint's
	// Address that begins with a slash is a WebSocket path on the host and port
	// that the companion reached.
	Info AppInfo

	// URI is what StartAppByURI knows it by. Default: none.
	URI string

	// Start starts it, or hands it the parameters if it is running. On success it
	// is Running, unless Start has called [TV.SetAppStatus]. Default: not allowed.
	Start func(ctx context.Context, parameters string) error

	// Stop ends it, and is not called while it is Inactive. On success it is
	// Inactive, unless Stop has called [TV.SetAppStatus]. Default: not allowed.
	Stop func(ctx context.Context) error
}

// An appTable holds a fixed set of applications and their changing statuses.
type appTable struct {
	apps    []*listedApp
	byID    map[string]*listedApp
	running *upnp.Variable[string]

	mu sync.Mutex // guards each Info.Status and changes, and orders the events
}

type listedApp struct {
	App
	changes int // how often its status has been set
}

// newAppTable lists CSS-CII and own, and declares RunningAppList on svc.
func newAppTable(svc *upnp.LocalService, own []App) (*appTable, error) {
	ciiApp := App{Info: AppInfo{
		ID:        ciiAppID,
		Name:      "CSS-CII",
		Status:    Running,
		Endpoints: []Endpoint{{ProtocolName: CIIProtocolName, Protocol: protocolWebSocket, Required: true, Address: ciiPath}},
	}}
	t := &appTable{byID: make(map[string]*listedApp)}
	for i, app := range append([]App{ciiApp}, own...) {
		if i > 0 && slices.ContainsFunc(app.Info.Endpoints, func(e Endpoint) bool { return e.ProtocolName == CIIProtocolName }) {
			return nil, fmt.Errorf("dvbcss: application %q: the TV offers CSS-CII itself", app.Info.ID)
		}
		app.Info.Status = cmp.Or(app.Info.Status, Inactive)
		app.Info.Endpoints = slices.Clone(app.Info.Endpoints)
		listed := &listedApp{App: app}
		t.apps = append(t.apps, listed)
		t.byID[app.Info.ID] = listed
	}
	// What cannot be written is refused now, not at each companion's request.
	if _, err := t.describe(t.apps, "ws://localhost").Marshal(); err != nil {
		return nil, err
	}
	t.running = upnp.NewVariable(svc, "RunningAppList", t.runningIDs(), upnp.VariableConfig{Evented: true})
	return t, nil
}

// describe returns apps as they are now, to a companion that reached us at base.
func (t *appTable) describe(apps []*listedApp, base string) *AppInfoList {
	t.mu.Lock()
	defer t.mu.Unlock()
	var list AppInfoList
	for _, app := range apps {
		info := app.Info
		info.Endpoints = slices.Clone(info.Endpoints)
		for i, e := range info.Endpoints {
			info.Endpoints[i].Address = completeAddress(base, e.Address)
		}
		list.Apps = append(list.Apps, info)
	}
	return &list
}

// completeAddress puts base before an address that is only a path.
func completeAddress(base, address string) string {
	if strings.HasPrefix(address, "/") {
		return base + address
	}
	return address
}

// lookUp returns the applications in a list of IDs, each once.
func (t *appTable) lookUp(ids string) ([]*listedApp, error) {
	if strings.TrimSpace(ids) == wildcard {
		return t.apps, nil
	}
	var apps []*listedApp
	seen := make(map[*listedApp]bool)
	for id := range listItems(ids) {
		app := t.byID[id]
		if app == nil {
			return nil, errUnknownApp
		}
		if !seen[app] {
			seen[app] = true
			apps = append(apps, app)
		}
	}
	return apps, nil
}

func (t *appTable) start(ctx context.Context, app *listedApp, parameters string) error {
	switch {
	case app == nil:
		return errUnknownApp
	case app.Info.ID == ciiAppID:
		return nil
	case app.Start == nil:
		return errCannotStart
	}
	return t.move(app, Running, func(RunningStatus) error { return app.Start(ctx, parameters) })
}

func (t *appTable) stop(ctx context.Context, app *listedApp) error {
	if app.Stop == nil {
		return errCannotStop
	}
	return t.move(app, Inactive, func(from RunningStatus) error {
		if from == Inactive {
			return nil
		}
		return app.Stop(ctx)
	})
}

// move runs the receiver's code outside the lock, and then gives app the status
// to. A status that was set meanwhile is the better knowledge, and stands.
func (t *appTable) move(app *listedApp, to RunningStatus, act func(from RunningStatus) error) error {
	t.mu.Lock()
	from, changes := app.Info.Status, app.changes
	t.mu.Unlock()
	if err := act(from); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if app.changes != changes {
		return nil
	}
	app.Info.Status = to
	return t.running.Set(t.runningIDs())
}

func (t *appTable) setStatus(id string, status RunningStatus) error {
	app := t.byID[id]
	switch {
	case app == nil || id == ciiAppID:
		return fmt.Errorf("%q is not one of Config.Apps", id)
	case status == "":
		return errors.New("the status is empty")
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	app.Info.Status = status
	app.changes++
	return t.running.Set(t.runningIDs())
}

func (t *appTable) runningIDs() string {
	return joinIDs(t.apps, func(app *listedApp) bool { return app.Info.Status == Running })
}

// joinIDs lists the applications for which keep is true.
func joinIDs(apps []*listedApp, keep func(*listedApp) bool) string {
	var ids []string
	for _, app := range apps {
		if keep(app) {
			ids = append(ids, app.Info.ID)
		}
	}
	return strings.Join(ids, ",")
}
