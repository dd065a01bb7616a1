package main

import (
	"errors"
	"io"
	"net/http"
	"net/netip"
)

// tvPagePath leads to the TV page, whose own path is a secret. It is not at the
// root, where it would hide a media file of that name.
const tvPagePath = pagePath + "tv-page"

const indexPage = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>` + model + `</title>
<h1>` + model + `</h1>
<ul>
<li><a href="` + pagePath + `">Companion page</a>: what a phone shows.
<li><a href="` + tvPagePath + `">TV page</a>: the screen and the remote control, on the receiver's own machine only.
</ul>
`

// serveIndex makes the host's root lead to the receiver's pages.
func serveIndex(p *platform, tvPage string) error {
	return errors.Join(
		p.host.Handle("GET /{$}", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "text/html; charset=utf-8")
			w.Header().Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
			_, _ = io.WriteString(w, indexPage) // The browser has gone.
		})),
		p.host.Handle("GET "+tvPagePath, redirectViewer(tvPage)),
	)
}

// redirectViewer sends a browser on this machine to target, if it follows a link
// of the host's own. No phone, script or other site may learn the target, since
// that page answers the viewer's prompts.
func redirectViewer(target string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		peer, _ := netip.ParseAddrPort(r.RemoteAddr) // The zero address is not loopback.
		followsLink := r.Header.Get("Sec-Fetch-Site") == "same-origin" && r.Header.Get("Sec-Fetch-Dest") == "document"
		w.Header().Set("Cache-Control", "no-store")
		if !peer.Addr().IsLoopback() || !followsLink {
			http.Error(w, `Open the "tv page" that pd printed, on the machine where it runs.`, http.StatusForbidden)
			return
		}
		http.Redirect(w, r, target, http.StatusSeeOther)
	})
}
