package main

import (
	"embed"
	"fmt"
	"net/http"
	"path"

	"github.com/secondscreen/secondscreen/a338/web"
)

//go:embed page tv
var pageFiles embed.FS

// pagePolicy lets a page load from the receiver alone, and makes the browser
// refuse any string as markup or script, should broadcast text ever get that far.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; " +
	"img-src 'self'; media-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types xml"

// pageHandler serves the companion page at /companion/, the prefix not stripped.
func pageHandler() http.Handler {
	mux := http.NewServeMux()
	handleFolder(mux, pagePath, "page", "http: https:")
	mux.Handle("GET "+pagePath+"secondscreen.js", web.Handler())
	return mux
}

// handleFolder serves a folder of pageFiles at prefix, which ends in a slash. Its
// page may run applications in frames from the sources in frames.
func handleFolder(mux *http.ServeMux, prefix, folder, frames string) {
	// The host's own table of types may be wrong, and a browser runs no module
	// of the wrong type.
	types := map[string]string{
		".html": "text/html; charset=utf-8",
		".css":  "text/css; charset=utf-8",
		".js":   "text/javascript; charset=utf-8",
		".svg":  "image/svg+xml",
	}
	serve := func(w http.ResponseWriter, r *http.Request, name string) {
		h := w.Header()
		h.Set("Content-Type", types[path.Ext(name)])
		h.Set("Content-Security-Policy", pagePolicy+"; frame-src "+frames)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("Cache-Control", "no-cache")
		http.ServeFileFS(w, r, pageFiles, folder+"/"+name)
	}
	mux.HandleFunc("GET "+prefix+"{$}", func(w http.ResponseWriter, r *http.Request) {
		serve(w, r, "index.html")
	})
	mux.HandleFunc("GET "+prefix+"{name}", func(w http.ResponseWriter, r *http.Request) {
		name := r.PathValue("name")
		if name != path.Base(name) || types[path.Ext(name)] == "" {
			http.NotFound(w, r)
			return
		}
		serve(w, r, name)
	})
}

// sendEvent writes one server-sent event, whose data has no line break.
func sendEvent(w http.ResponseWriter, name, data string) error {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store")
	if _, err := fmt.Fprintf(w, "event: %s\ndata: %s\n\n", name, data); err != nil {
		return err
	}
	return http.NewResponseController(w).Flush()
}
