package main

import (
	"fmt"
	"mime"
	"net/http"
	"regexp"
	"slices"
)

// maxProlog is how many bytes of a page are searched for the place of the scripts.
const maxProlog = 16 << 10

// prolog matches what must come before a page's first element for the page to keep
// its meaning: a byte order mark, declarations, comments and the root's start tag.
var prolog = regexp.MustCompile(`(?is)^\x{feff}?(\s|<!--.*?-->|<\?.*?>|<!doctype[^>]*>)*(<html("[^"]*"|'[^']*'|[^>"'])*>)?`)

// An injector passes a response on, with scripts added if it is a page. Of the
// server's header it passes only what describes the body.
type injector struct {
	to       http.ResponseWriter
	header   http.Header
	scripts  []string
	relocate func(location string) string

	started bool
	holding bool // it is a page, and head is all that has come of it
	head    []byte
}

func (j *injector) Header() http.Header { return j.header }

func (j *injector) WriteHeader(status int) {
	if j.started {
		return
	}
	j.started = true
	out := j.to.Header()
	for _, name := range []string{"Content-Type", "Content-Encoding", "Content-Range", "Accept-Ranges"} {
		if values, ok := j.header[name]; ok {
			out[name] = values
		}
	}
	if location := j.header.Get("Location"); location != "" {
		out.Set("Location", j.relocate(location))
	}
	switch kind, _, _ := mime.ParseMediaType(out.Get("Content-Type")); kind {
	case "application/ce-html+xml", "application/vnd.oipf.xhtml+xml": // A browser would offer to save these.
		out.Set("Content-Type", "application/xhtml+xml")
		j.holding = true
	case "text/html", "application/xhtml+xml":
		j.holding = true
	}
	j.to.WriteHeader(status)
}

func (j *injector) Write(p []byte) (int, error) {
	j.WriteHeader(http.StatusOK)
	if !j.holding {
		return j.to.Write(p)
	}
	if j.head = append(j.head, p...); len(j.head) >= maxProlog {
		j.finish()
	}
	return len(p), nil
}

// finish writes what is held of a page, with the scripts.
func (j *injector) finish() {
	if !j.holding {
		return
	}
	j.holding = false
	var elements []byte
	for _, src := range j.scripts {
		elements = fmt.Appendf(elements, `<script src="%s"></script>`, src)
	}
	_, _ = j.to.Write(slices.Insert(j.head, len(prolog.Find(j.head)), elements...)) // A browser that has gone needs no page.
}
