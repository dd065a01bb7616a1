package main

import (
	"embed"
	"net/http"
	"path"
)

//go:embed page
var pageFiles embed.FS

// pagePolicy lets the page load from the receiver alone, and makes the browser
// refuse any string as markup or script, should broadcast text ever get that far.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; " +
	"img-src 'self'; media-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types xml"

// pageHandler serves the companion page at /companion/, the prefix not stripped.
func pageHandler() http.Handler {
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
		h.Set("Content-Security-Policy", pagePolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("Cache-Control", "no-cache")
		http.ServeFileFS(w, r, pageFiles, "page/"+name)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /companion/{$}", func(w http.ResponseWriter, r *http.Request) {
		serve(w, r, "index.html")
	})
	mux.HandleFunc("GET /companion/{name}", func(w http.ResponseWriter, r *http.Request) {
		name := r.PathValue("name")
		if name != path.Base(name) || types[path.Ext(name)] == "" {
			http.NotFound(w, r)
			return
		}
		serve(w, r, name)
	})
	return mux
}
