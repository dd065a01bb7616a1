package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
)

// A cleanup undoes a setup, last step first.
type cleanup []func()

func (c *cleanup) add(undo func()) { *c = append(*c, undo) }

func (c *cleanup) close(x io.Closer) { c.add(func() { _ = x.Close() }) }

func (c *cleanup) run() {
	for _, undo := range slices.Backward(*c) {
		undo()
	}
	*c = nil
}

// serve serves h on a loopback port until the cleanup, and returns its ws URL.
func (c *cleanup) serve(h http.Handler) string {
	server := httptest.NewServer(h)
	c.add(server.Close)
	return strings.Replace(server.URL, "http", "ws", 1)
}

// withCleanup returns a contender whose setup is undone even if it fails half way.
func withCleanup(name string, start func(*cleanup) (round, error)) contender {
	return contender{name, func() (round, func(), error) {
		c := new(cleanup)
		r, err := start(c)
		if err != nil {
			c.run()
			return nil, nil, err
		}
		return r, c.run, nil
	}}
}
