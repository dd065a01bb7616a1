package script

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"
)

const (
	maxCall  = 1 << 20 // bytes of a call's arguments
	maxCalls = 16      // in progress, for each run
)

// A method carries out a call from a page that has been admitted. It runs under no
// lock. ctx ends when the run is no longer active, or the page has gone.
type method func(ctx context.Context, r *run, args []byte) (any, error)

// withArgs makes a method of a function that takes its arguments decoded.
func withArgs[A, R any](f func(context.Context, *run, A) (R, error)) method {
	return func(ctx context.Context, r *run, data []byte) (any, error) {
		var args A
		if err := json.Unmarshal(data, &args); err != nil {
			return nil, &exception{"SyntaxError", err.Error()}
		}
		return f(ctx, r, args)
	}
}

// An exception is an error that the script throws as a DOMException of that name.
type exception struct {
	Name    string `json:"name"`
	Message string `json:"message"`
}

func (e *exception) Error() string { return e.Name + ": " + e.Message }

// An answer is the body of the response to a call.
type answer struct {
	Result any        `json:"result"`
	Error  *exception `json:"error,omitempty"`
}

func (b *Binding) serveCall(w http.ResponseWriter, req *http.Request) {
	r, active, err := b.admit(req)
	if err != nil {
		b.refuse(w, req, err)
		return
	}
	name := req.PathValue("method")
	result, err := b.call(active, r, w, req)
	// What was read for an application that has stopped meanwhile is not for it.
	if !stopsCaller(name) && !b.stillActive(active) {
		b.refuse(w, req, errNotActive)
		return
	}
	reply := answer{Result: result}
	if err != nil {
		b.cfg.Logger.Info("script call failed", "app", r.App, "method", name, "err", err)
		// Any other error may name the receiver's files or hosts.
		reply = answer{Error: &exception{"OperationError", "the receiver could not carry out the call"}}
		if e, ok := errors.AsType[*exception](err); ok {
			reply.Error = e
		}
	}
	w.Header().Set("Content-Type", "application/json")
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(requestTimeout))
	_, _ = w.Write(encode(reply)) // fails only if the page has gone
}

// call runs the method that req names, within the limits.
func (b *Binding) call(active context.Context, r *run, w http.ResponseWriter, req *http.Request) (any, error) {
	name := req.PathValue("method")
	m, ok := b.methods[name]
	if !ok {
		return nil, &exception{"NotSupportedError", "this receiver has no such method"}
	}
	select {
	case r.calls <- struct{}{}:
		defer func() { <-r.calls }()
	default:
		return nil, &exception{"QuotaExceededError", fmt.Sprintf("%d calls are in progress", maxCalls)}
	}
	args, err := readArgs(w, req)
	if err != nil {
		return nil, err
	}
	if setsOneValue(name) {
		r.setters.Lock()
		defer r.setters.Unlock()
		if r.setters.overtaken(name, req.URL.Query()) {
			return nil, &exception{"AbortError", "a later page has made the same call"}
		}
	}
	if !b.stillActive(active) { // the page chooses how long its arguments take
		return nil, errNotActive
	}
	ctx, cancel := context.WithCancel(active)
	defer cancel()
	defer context.AfterFunc(req.Context(), cancel)()
	return m(ctx, r, args)
}

// setsOneValue reports whether each call of a method replaces the one before.
func setsOneValue(method string) bool {
	return method == "setHidden" || method == "setStatus" || method == "setAppURL"
}

// setters orders a run's calls that set one value. That of a page which is
// unloading comes late, perhaps after the next page has set the same thing.
type setters struct {
	sync.Mutex
	latest map[string]int64 // by method: when it was called, by the browser's clock
}

// overtaken notes a call, and reports whether it is late and out of date.
func (s *setters) overtaken(method string, query url.Values) bool {
	at, _ := strconv.ParseInt(query.Get("at"), 10, 64)
	if query.Has("late") && at < s.latest[method] {
		return true
	}
	s.latest[method] = at
	return false
}

func readArgs(w http.ResponseWriter, req *http.Request) ([]byte, error) {
	conn := http.NewResponseController(w)
	_ = conn.SetReadDeadline(time.Now().Add(requestTimeout))
	args, err := io.ReadAll(http.MaxBytesReader(w, req.Body, maxCall))
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		return nil, &exception{"QuotaExceededError", fmt.Sprintf("the arguments are longer than %d bytes", maxCall)}
	}
	if err != nil {
		return nil, err
	}
	return args, conn.SetReadDeadline(time.Time{}) // a call may wait for the viewer
}
