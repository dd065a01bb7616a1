package screen

import (
	"context"
	"net/http"
	"sync"
	"time"
)

// A proxyWriter is a response to a phone, of which no Write waits for ever. On a
// ResponseWriter without deadlines, that is left to the server's own timeouts.
type proxyWriter struct {
	http.ResponseWriter
	mu    sync.Mutex
	ended bool
}

// newProxyWriter returns a writer that also fails once ctx ends, and a function
// to call before the handler returns.
func newProxyWriter(ctx context.Context, w http.ResponseWriter) (*proxyWriter, func()) {
	pw := &proxyWriter{ResponseWriter: w}
	stop := context.AfterFunc(ctx, func() { pw.allow(-time.Second, true) })
	return pw, func() {
		stop()
		pw.allow(proxyPatience, true)
	}
}

func (w *proxyWriter) Write(p []byte) (int, error) {
	w.allow(proxyPatience, false)
	return w.ResponseWriter.Write(p)
}

// allow moves the write deadline, unless it has been set for the last time.
func (w *proxyWriter) allow(d time.Duration, last bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.ended {
		w.ended = last
		_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(d))
	}
}
