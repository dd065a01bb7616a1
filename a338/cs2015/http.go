package cs2015

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// resourcePath leads from the Application-URL to the ATSC application.
const resourcePath = "/" + a338.AppName

// The query parameters of Tables 5.9 and 5.11.
const (
	paramParts = "ServiceInfoType"
	paramScope = "ESGRequesttype"
)

// An answer may hold the whole guide, so few are in memory at once, and none
// for long.
const (
	maxGuideAnswers = 8
	guideTimeout    = 30 * time.Second
)

// ServeHTTP serves this edition's endpoints, and passes every other request to
// the device. Mount it at "/". Once it is closed, its own endpoints answer 503.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if h := s.handler(r); h != nil {
		h.ServeHTTP(w, r)
	} else {
		s.tv.ServeHTTP(w, r)
	}
}

// handler returns the guarded handler of a request, or nil if it is not this
// edition's.
func (s *Server) handler(r *http.Request) http.Handler {
	serve := s.route(r.URL.Path)
	if serve == nil {
		return nil
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		trace.Serve(s.cfg.Logger, s.tv.Config().Access.Wrap(serve).ServeHTTP, w, s.meter.Request(r))
	})
}

// route returns the handler of a path, or nil if it is not this edition's.
func (s *Server) route(path string) http.HandlerFunc {
	switch path {
	case pd.App2AppPath, strings.TrimSuffix(pd.App2AppPath, "/"):
		return s.acceptSubscriber
	case pd.App2AppPath + AlertEndpoint:
		return s.acceptAlertApp
	}
	i := strings.LastIndexByte(path, '/')
	if i < 0 || !slices.Contains([]string{"", pd.ApplicationPath, pd.ApplicationPath + resourcePath}, path[:i]) {
		return nil
	}
	switch name := fold(path[i+1:]); {
	case name == queryCurrent:
		return s.query(name, s.answerCurrent)
	case name == queryGuide:
		return s.inTurn(s.query(name, s.answerGuide))
	case name == queryTimeline:
		return s.query(name, func(*http.Request) (any, error) { return timelineOf(s.tv.Playback()), nil })
	case name == queryAlertGroup && !s.cfg.NoMulticast:
		group := groupBody{s.cfg.AlertGroup.Addr(), s.cfg.AlertGroup.Port()}
		return s.query(name, func(*http.Request) (any, error) { return group, nil })
	}
	return nil
}

// query makes an HTTP service of answer, whose error is the request's fault.
func (s *Server) query(service string, answer func(*http.Request) (any, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if s.life.Closed() {
			http.Error(w, "the server is closed", http.StatusServiceUnavailable)
			return
		}
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "a service is asked with GET", http.StatusMethodNotAllowed)
			return
		}
		body, err := answer(r)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		data, err := message{Service: service}.encode(body)
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-store")
		_, _ = w.Write(data) // Nobody is left to tell.
	}
}

// inTurn makes requests for the guide wait until there is room for them.
func (s *Server) inTurn(serve http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		select {
		case s.guideTurns <- struct{}{}:
			defer func() { <-s.guideTurns }()
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(guideTimeout)) // Not every writer has one.
			serve(w, r)
		case <-r.Context().Done():
			http.Error(w, "the guide is in too much demand", http.StatusServiceUnavailable)
		}
	}
}

func (s *Server) answerCurrent(r *http.Request) (any, error) {
	parts, err := parameter(r, paramParts)
	if err != nil {
		return nil, err
	}
	return s.refresh().current(Parts(parts), s.tv.Playback(), mediaBase(r)), nil
}

func (s *Server) answerGuide(r *http.Request) (any, error) {
	scope, err := parameter(r, paramScope)
	if err != nil {
		return nil, err
	}
	if Scope(scope) > AllServices {
		return nil, fmt.Errorf("%s is %d, not 0, 1 or 2", paramScope, scope)
	}
	return selectGuide(s.tv.Guide(), s.tv.Service(), Scope(scope), s.tv.Clock()), nil
}

// parameter reads a 32-bit number, decimal or after "0x", whose name may be in
// any letter case.
func parameter(r *http.Request, name string) (uint32, error) {
	for key, values := range r.URL.Query() {
		if !strings.EqualFold(key, name) {
			continue
		}
		base := 10
		digits, isHex := strings.CutPrefix(fold(values[0]), "0x")
		if isHex {
			base = 16
		}
		n, err := strconv.ParseUint(digits, base, 32)
		if err != nil {
			return 0, fmt.Errorf("%s is %.40q, not a number of 32 bits", name, values[0])
		}
		return uint32(n), nil
	}
	return 0, fmt.Errorf("the query lacks %s", name)
}
