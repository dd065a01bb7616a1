package usage

import (
	"errors"
	"net/http"
	"os"
	"time"

	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/httpurl"
)

// maxUploads bounds the reports that a collector holds at once.
const maxUploads = 256

// NewCollector returns a usage reporting server (A/105 9.2.3.2). It calls keep,
// perhaps concurrently, with each CDM that is PUT to it and can be parsed,
// valid or not. The receiver erases its records if keep returns nil, so keep
// should store them first. After an error the receiver sends them again.
func NewCollector(keep func(*http.Request, *Message) error) http.Handler {
	var uploads conns.Places
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPut {
			w.Header().Set("Allow", http.MethodPut)
			http.Error(w, "usage: a report is sent with PUT", http.StatusMethodNotAllowed)
			return
		}
		place := uploads.Take(httpurl.Peer(r), maxUploads)
		if place == nil {
			http.Error(w, "usage: too many reports at once", http.StatusServiceUnavailable)
			return
		}
		defer place.Leave()
		// A writer that has no deadlines leaves this to its server.
		control := http.NewResponseController(w)
		_ = control.SetReadDeadline(time.Now().Add(putTimeout))
		place.OnLoss(func() { _ = control.SetReadDeadline(time.Now()) })
		var m *Message
		body, err := fetch.ReadAll(r.Body, MaxSize)
		if err == nil {
			m, err = Parse(body)
		}
		switch {
		case errors.Is(err, fetch.ErrTooLarge):
			http.Error(w, "usage: the report is too large", http.StatusRequestEntityTooLarge)
		case errors.Is(err, os.ErrDeadlineExceeded):
			http.Error(w, "usage: the report took too long", http.StatusServiceUnavailable)
		case err != nil:
			http.Error(w, err.Error(), http.StatusBadRequest)
		case keep(r, m) != nil:
			http.Error(w, "usage: the report was not kept", http.StatusServiceUnavailable)
		default:
			w.WriteHeader(http.StatusNoContent)
		}
	})
}
