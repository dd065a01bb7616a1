package launcher

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// DescriptionPath is where a [Launcher] serves its description: the path of the
// LOCATION that it advertises.
const DescriptionPath = "/a338/launcher/description.xml"

const (
	prefix          = "/a338/launcher/"
	applicationPath = prefix + "apps"
	maxConsents     = 16
)

// A refusal is the body of an answer other than success. A/338 defines none.
type refusal struct {
	Code    a338.Code `json:"code"`
	Message string    `json:"message"`
}

// ServeHTTP serves the description and the Application-URL, under
// /a338/launcher/. Mount it there or at "/". Once closed, it answers 410.
func (l *Launcher) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	trace.Serve(l.cfg.Logger, l.route, w, r)
}

func (l *Launcher) route(w http.ResponseWriter, r *http.Request) {
	switch {
	case l.life.Closed():
		refuse(w, http.StatusGone, a338.ErrLauncherGone, nil)
	case len(r.Header.Values("Origin")) > 0:
		refuse(w, http.StatusForbidden, a338.ErrLaunchRejected, errors.New("a web page may not launch"))
	default:
		l.routes.ServeHTTP(w, r)
	}
}

func (l *Launcher) newRoutes() (http.Handler, error) {
	description, err := upnp.DescriptionHandler(describe(l.cfg, l.role), applicationPath)
	if err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	mux.Handle(DescriptionPath, description)
	mux.HandleFunc("POST "+applicationPath, l.serveLaunch)
	mux.HandleFunc("POST "+applicationPath+"/{$}", l.serveLaunch)
	return l.cfg.Access.Wrap(mux), nil
}

func (l *Launcher) serveLaunch(w http.ResponseWriter, r *http.Request) {
	request := Request{From: httpurl.Peer(r)}
	payload, err := fetch.ReadAll(r.Body, a338.MaxLaunchSize)
	if err == nil {
		request.Launch, err = a338.ParseLaunch(payload)
	}
	if err != nil {
		l.cfg.Logger.Warn("launch payload refused", "from", request.From, "err", err)
		status := http.StatusBadRequest
		if errors.Is(err, fetch.ErrTooLarge) {
			status = http.StatusRequestEntityTooLarge
		}
		refuse(w, status, a338.ErrLaunchFailed, err)
		return
	}
	select {
	case l.waiting <- struct{}{}:
		defer func() { <-l.waiting }()
	default:
		refuse(w, http.StatusServiceUnavailable, a338.ErrLaunchFailed, errors.New("too many launches are waiting"))
		return
	}

	// The user may take longer than the server allows a response.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{})
	err = l.life.Do(r.Context(), func(ctx context.Context) error { return l.cfg.Consent(ctx, request) })
	switch {
	case err == nil:
		w.WriteHeader(http.StatusOK)
	case errors.Is(err, a338.ErrLaunchBlocked):
		refuse(w, http.StatusForbidden, a338.ErrLaunchBlocked, nil)
	case errors.Is(err, a338.ErrLaunchRejected):
		refuse(w, http.StatusForbidden, a338.ErrLaunchRejected, nil)
	case l.life.Closed():
		refuse(w, http.StatusGone, a338.ErrLauncherGone, nil)
	default:
		l.cfg.Logger.Warn("launch failed", "from", request.From, "err", err)
		refuse(w, http.StatusInternalServerError, a338.ErrLaunchFailed, nil)
	}
}

// refuse answers with code, and with cause, if not nil, as the message.
func refuse(w http.ResponseWriter, status int, code a338.Code, cause error) {
	if cause == nil {
		cause = code
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(refusal{code, cause.Error()}) // It fails only if the TV has left.
}
