// Package web serves secondscreen.js, a Companion Device of ATSC A/338 for web
// pages and Node.js. It is one ES module with no dependencies.
//
// A receiver adds it to its routes:
//
//	err := host.Handle("/secondscreen.js", web.Handler())
//
// A page of any origin can then use it:
//
//	import { connect } from 'http://192.168.1.20:8338/secondscreen.js';
//	connect('192.168.1.20:8338').on('alerts', show);
//
// This folder is also an npm package. Its secondscreen.d.ts describes the API.
package web

import (
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"net/http"
	"strings"
	"time"
)

//go:embed secondscreen.js
var module string

// Handler serves the module, whatever the path. Any origin may import it, unless
// an access policy in front of the handler admits fewer.
func Handler() http.Handler {
	sum := sha256.Sum256([]byte(module))
	etag := `"` + hex.EncodeToString(sum[:16]) + `"`
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			h.Set("Allow", "GET, HEAD")
			http.Error(w, "the module can only be read", http.StatusMethodNotAllowed)
			return
		}
		if h.Get("Access-Control-Allow-Origin") == "" {
			h.Set("Access-Control-Allow-Origin", "*")
		}
		h.Set("Content-Type", "text/javascript; charset=utf-8")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-cache") // New firmware may bring a new module.
		h.Set("ETag", etag)
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(module))
	})
}
