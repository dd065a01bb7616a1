package pdi

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"
)

// A Handler serves one table over HTTP (A/105 8.4.2), at whatever path it is
// mounted. The zero value is ready, and answers 404 until a table is published.
// It is safe for concurrent use.
type Handler struct {
	current atomic.Pointer[servedTable]
}

type servedTable struct {
	body []byte
	etag string
}

// Publish serves t, as it is now, from here on. If [Table.Marshal] refuses it,
// the earlier table stays. Raising the table's Version is up to the caller.
func (h *Handler) Publish(t *Table) error {
	body, err := t.Marshal()
	if err != nil {
		return err
	}
	h.current.Store(&servedTable{body, fmt.Sprintf(`"%.16x"`, sha256.Sum256(body))})
	return nil
}

// ServeHTTP answers GET and HEAD, and honours If-None-Match.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch table := h.current.Load(); {
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "a PDI table can only be read", http.StatusMethodNotAllowed)
	case table == nil:
		http.Error(w, "no PDI table is published", http.StatusNotFound)
	default:
		w.Header().Set("Content-Type", "text/xml")
		w.Header().Set("ETag", table.etag)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(table.body))
	}
}
