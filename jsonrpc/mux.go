package jsonrpc

import (
	"context"
	"encoding/json"
	"errors"
	"sync"
)

// A Handler serves a call or a notification. params is an object, an array, or
// nil if there are none. ctx ends when the connection does.
//
// An error that is or wraps an [*Error] or a [Code] goes to the peer. Any other
// error, or a panic, is logged and answered with a bare [InternalError].
type Handler func(ctx context.Context, params json.RawMessage) (result any, err error)

// Func makes a Handler of a typed function. Absent params give the zero P, and
// params that do not fit P are answered with [InvalidParams].
func Func[P, R any](f func(context.Context, P) (R, error)) Handler {
	return func(ctx context.Context, params json.RawMessage) (any, error) {
		if params == nil {
			var none P
			return f(ctx, none)
		}
		var p P
		if err := json.Unmarshal(params, &p); err != nil {
			return nil, paramsError(err)
		}
		return f(ctx, p)
	}
}

// NotifyFunc is [Func] for a function with no result. If the peer calls it,
// the result is null.
func NotifyFunc[P any](f func(context.Context, P)) Handler {
	return Func(func(ctx context.Context, p P) (any, error) {
		f(ctx, p)
		return nil, nil
	})
}

// paramsError names the member at fault without revealing Go types.
func paramsError(err error) error {
	if _, ok := publicError(err); ok {
		return err
	}
	public := &Error{Code: InvalidParams}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && e.Field != "" {
		public.Message = "Invalid params: " + e.Field
	}
	return errors.Join(public, err)
}

// A Mux maps method names to handlers. The zero value is ready to use. Its
// methods are safe for concurrent use, also while connections are served.
type Mux struct {
	// Fallback, if not nil, serves the methods that this Mux lacks. Set it
	// before the Mux is used.
	Fallback *Mux

	mu     sync.RWMutex
	routes map[string]route
}

type route struct {
	method  string
	handler Handler
	inOrder bool
}

// Handle serves method with h, in place of any earlier handler; a nil h
// removes it. Calls run side by side.
func (m *Mux) Handle(method string, h Handler) { m.set(route{method, h, false}) }

// HandleInOrder is like Handle, but a connection's calls to such methods, and
// its notifications, run one at a time in the order of their arrival.
func (m *Mux) HandleInOrder(method string, h Handler) { m.set(route{method, h, true}) }

// Lookup returns the handler that serves method.
func (m *Mux) Lookup(method string) (Handler, bool) {
	h := m.route([]byte(method)).handler
	return h, h != nil
}

func (m *Mux) set(r route) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if r.handler == nil {
		delete(m.routes, r.method)
		return
	}
	if m.routes == nil {
		m.routes = make(map[string]route)
	}
	m.routes[r.method] = r
}

func (m *Mux) route(method []byte) route {
	for ; m != nil; m = m.Fallback {
		m.mu.RLock()
		r, ok := m.routes[string(method)]
		m.mu.RUnlock()
		if ok {
			return r
		}
	}
	return route{}
}
