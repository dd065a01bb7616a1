package dial

import (
	"cmp"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/gated"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/trace"
)

const (
	// instance names the resource of a running application.
	instance = "run"
	// hideAction is the resource below it that hides the application.
	hideAction = "hide"

	// DIAL asks for 4 KiB, but HbbTV posts a whole application table.
	defaultMaxPayload = 64 << 10
)

// An App is an application that a device offers. Its functions may be called
// concurrently. An error from one is not shown to the peer, unless it is a
// [StatusError].
type App struct {
	// Info describes the application now. The handler sets Name, AllowStop
	// and Link itself, and takes an empty State as Running. An empty Version
	// is "2.1" if Hide or SetData is set. Default: running, with no data.
	Info func(*http.Request) Info

	// Launch starts the application, or hands the payload to it if it is
	// running. An error is answered with 503. Default: not allowed.
	Launch func(r *http.Request, payload []byte) error

	// Stop ends the application; it is not called on a stopped one. An error
	// is answered with 500. Default: not allowed.
	Stop func(*http.Request) error

	// Hide puts the application out of sight, after which Info should say
	// Hidden; it is not called on a stopped one. An error is answered with 500.
	// Default: 501, not implemented.
	Hide func(*http.Request) error

	// SetData takes what the application itself has posted to its [DataURL].
	// Info should give that as Data from then on, even once the application has
	// stopped. An error is answered with 500. Default: there is no such URL.
	SetData func(r *http.Request, data Data) error

	// Origins replaces the Origins of [Config.Access] for this application.
	// Default: they apply.
	Origins []string
}

// A Config says what a handler serves.
type Config struct {
	// Prefix is the path of the Application-URL, such as "/apps". The handler
	// must see whole paths, so do not strip it. Default: the root.
	Prefix string

	// Apps are the applications, by name. Default: none.
	Apps map[string]App

	// Access guards every request. Its Gate asks the viewer about a launch, a
	// stop or a hide, but not about a query. Default: the zero Policy.
	Access access.Policy

	// MaxPayload is the most bytes that a launch may carry; more is answered
	// with 413. Default: 64 KiB.
	MaxPayload int

	// Logger is told of the applications' errors. Default: no logging.
	Logger *slog.Logger
}

// NewHandler returns a handler for the resources of cfg.Apps. Mount it at
// cfg.Prefix followed by a slash.
func NewHandler(cfg Config) http.Handler {
	prefix := strings.TrimSuffix("/"+strings.Trim(cfg.Prefix, "/"), "/") + "/"
	if cfg.MaxPayload <= 0 {
		cfg.MaxPayload = defaultMaxPayload
	}
	logger := redact.Logger(cfg.Logger)
	routes := make(map[string]http.Handler)
	for name, app := range cfg.Apps {
		policy := cfg.Access
		if len(app.Origins) > 0 {
			policy.Origins = app.Origins
		}
		res := &resource{app: app, name: name, path: prefix + name, maxPayload: cfg.MaxPayload, logger: logger}
		routes[res.path] = policy.Wrap(gated.Discovery{Handler: http.HandlerFunc(res.serveApp), Only: isQuery})
		routes[res.path+"/"+instance] = policy.Wrap(gated.Discovery{Handler: http.HandlerFunc(res.serveInstance), Only: isQuery})
		routes[res.path+"/"+instance+"/"+hideAction] = policy.Wrap(gated.Discovery{Handler: http.HandlerFunc(res.serveHide), Only: isQuery})
		if app.SetData != nil {
			// Only the device itself may post here, so the viewer is not asked.
			routes[res.path+"/"+dataResource] = policy.Wrap(gated.Discovery{Handler: http.HandlerFunc(res.serveData)})
		}
	}
	notFound := cfg.Access.Wrap(gated.Discovery{Handler: http.NotFoundHandler()})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		route, ok := routes[strings.TrimSuffix(r.URL.Path, "/")]
		if !ok {
			route = notFound
		}
		trace.Serve(logger, route.ServeHTTP, w, r)
	})
}

func isQuery(r *http.Request) bool { return r.Method == http.MethodGet || r.Method == http.MethodHead }

// A resource serves one application.
type resource struct {
	app        App
	name, path string
	maxPayload int
	logger     *slog.Logger
}

func (res *resource) serveApp(w http.ResponseWriter, r *http.Request) {
	switch {
	case isQuery(r):
		res.query(w, r)
	case res.app.Launch == nil:
		allowOnly(w, r, "GET, HEAD, OPTIONS")
	case r.Method == http.MethodPost:
		res.launch(w, r)
	default:
		allowOnly(w, r, "GET, HEAD, POST, OPTIONS")
	}
}

func (res *resource) serveInstance(w http.ResponseWriter, r *http.Request) {
	switch {
	case res.app.Stop == nil:
		allowOnly(w, r, "OPTIONS")
	case r.Method == http.MethodDelete:
		res.change(w, r, res.app.Stop)
	default:
		allowOnly(w, r, "DELETE, OPTIONS")
	}
}

func (res *resource) serveHide(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.Method != http.MethodPost:
		allowOnly(w, r, "POST, OPTIONS")
	case res.app.Hide == nil:
		refuse(w, http.StatusNotImplemented)
	default:
		res.change(w, r, res.app.Hide)
	}
}

// info returns the application's Info with the handler's part filled in.
func (res *resource) info(r *http.Request) Info {
	var info Info
	if res.app.Info != nil {
		info = res.app.Info(r)
	}
	info.Name = res.name
	info.State = cmp.Or(info.State, Running)
	info.AllowStop = res.app.Stop != nil
	info.Link = ""
	if (info.AllowStop || res.app.Hide != nil) && (info.State == Running || info.State == Hidden) {
		info.Link = instance
	}
	if res.app.Hide != nil || res.app.SetData != nil {
		info.Version = cmp.Or(info.Version, version21)
	}
	return info
}

func (res *resource) query(w http.ResponseWriter, r *http.Request) {
	info := res.info(r)
	if info.State == Hidden && !knowsHidden(r) {
		info.State, info.Link = Stopped, ""
	}
	body, err := info.Marshal()
	if err != nil {
		res.fail(w, r, err, http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", `text/xml; charset="utf-8"`)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body) // fails only if the peer has gone
}

// knowsHidden reports whether the client speaks DIAL 2.1 or later. It does not
// use fmt.Sscanf, which would add 50 KB to a receiver.
func knowsHidden(r *http.Request) bool {
	first, rest, _ := strings.Cut(strings.TrimSpace(r.URL.Query().Get("clientDialVer")), ".")
	second, _, _ := strings.Cut(rest, ".")
	major, _ := strconv.Atoi(first) // zero if unreadable
	minor, _ := strconv.Atoi(second)
	return major > 2 || major == 2 && minor >= 1
}

func (res *resource) launch(w http.ResponseWriter, r *http.Request) {
	body := budget.Body(w, r)
	defer body.Close()
	payload, ok := read(w, body, res.maxPayload)
	if !ok {
		return
	}
	// A viewer who is asked may take longer than the server allows a response.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{})
	if err := res.app.Launch(r, payload); err != nil {
		res.fail(w, r, err, http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Location", httpurl.Base(r)+(&url.URL{Path: res.path + "/" + instance}).EscapedPath())
	w.WriteHeader(http.StatusCreated)
}

// read returns a request's body, or refuses the request.
func read(w http.ResponseWriter, body io.Reader, limit int) (data []byte, ok bool) {
	data, err := fetch.ReadAll(body, limit)
	switch {
	case errors.Is(err, fetch.ErrTooLarge):
		refuse(w, http.StatusRequestEntityTooLarge)
	case err != nil:
		refuse(w, http.StatusBadRequest)
	}
	return data, err == nil
}

// change stops or hides the running instance, if there is one.
func (res *resource) change(w http.ResponseWriter, r *http.Request, apply func(*http.Request) error) {
	if res.info(r).Link == "" {
		refuse(w, http.StatusNotFound)
		return
	}
	if err := apply(r); err != nil {
		res.fail(w, r, err, http.StatusInternalServerError)
	}
}

// fail answers with the status that err holds, or else with the one given.
func (res *resource) fail(w http.ResponseWriter, r *http.Request, err error, status int) {
	if chosen, ok := errors.AsType[StatusError](err); ok && 400 <= chosen && chosen <= 599 {
		status = int(chosen)
	}
	res.logger.WarnContext(r.Context(), "DIAL request refused", "app", res.name, "method", r.Method, "status", status, "err", err)
	refuse(w, status)
}

// allowOnly answers OPTIONS with the methods that a resource has, and refuses
// any other request.
func allowOnly(w http.ResponseWriter, r *http.Request, methods string) {
	w.Header().Set("Allow", methods)
	if r.Method == http.MethodOptions {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	refuse(w, http.StatusMethodNotAllowed)
}

func refuse(w http.ResponseWriter, status int) {
	http.Error(w, http.StatusText(status), status)
}
