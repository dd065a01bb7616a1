package usage

import (
	"errors"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/internal/fetch"
)

// maxUploads bounds the reports that a collector holds at once.
const maxUploads = 256

// NewCollector returns a usage reporting server (A/105 9.2.3.2). It calls keep,
// perhaps concurrently, with each CDM that is PUT to it and can be parsed,
// valid or not. The receiver erases its records if keep returns nil, so keep
// should store them first. After an error the receiver sends them again.
func NewCollector(keep func(*http.Request, *Message) error) http.Handler {
	uploads := make(chan struct{}, maxUploads)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPut {
			w.Header().Set("Allow", http.MethodPut)
			http.Error(w, "usage: a report is sent with PUT", http.StatusMethodNotAllowed)
			return
		}
		select {
		case uploads <- struct{}{}:
			defer func() { <-uploads }()
		default:
			http.Error(w, "usage: too many reports at once", http.StatusServiceUnavailable)
			return
		}
		// A writer that has no deadlines leaves this to its server.
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(putTimeout))
		var m *Message
		body, err := fetch.ReadAll(r.Body, MaxSize)
		if err == nil {
			m, err = Parse(body)
		}
		switch {
		case errors.Is(err, fetch.ErrTooLarge):
			http.Error(w, "usage: the report is too large", http.StatusRequestEntityTooLarge)
		case err != nil:
			http.Error(w, err.Error(), http.StatusBadRequest)
		case keep(r, m) != nil:
			http.Error(w, "usage: the report was not kept", http.StatusServiceUnavailable)
		default:
			w.WriteHeader(http.StatusNoContent)
		}
	})
}
