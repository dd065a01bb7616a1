package remoteui

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
)

func TestSizeLimits(t *testing.T) {
	padded := func(text string, size int) string { return text + strings.Repeat(" ", size-len(text)) }
	for name, c := range map[string]struct {
		limit int
		try   func(size int) error
	}{
		"listing": {maxDocument, func(n int) error { _, err := ParseListing([]byte(padded("<uilist/>", n))); return err }},
		"profile": {maxDocument, func(n int) error { _, err := ParseProfile([]byte(padded(profileXML, n))); return err }},
		"filter":  {maxFilter, func(n int) error { _, err := parseFilter(padded(`name="a"`, n)); return err }},
		"UI": {maxUIBytes, func(n int) error {
			u := page("a")
			u.Description = "x"
			u.Description += strings.Repeat("x", n-len(must(Listing{UIs: []UI{u}}.Marshal())))
			return NewServer(Config{}).Add(u)
		}},
	} {
		if at, past := c.try(c.limit), c.try(c.limit+1); at != nil || past == nil {
			t.Errorf("%s: %v at the limit, %v past it", name, at, past)
		}
	}
}

func TestChangesForAStalledPhoneAreBounded(t *testing.T) {
	for changes, want := range map[int]error{maxEvents: nil, maxEvents + 1: ErrOverflow} {
		ctx, s := testenv.Context(t), NewServer(Config{})
		asked, resume := make(chan struct{}), make(chan struct{})
		c := must(NewClient(ClientConfig{AllowURL: func(*url.URL) bool { close(asked); <-resume; return true }}))
		phone := must(DialClient(ctx, host(t, c.Service()), nil))
		is(t, s.Add(page("first")), nil)
		pushed := start(func() error { return s.Push(ctx, phone) })
		<-asked

		// The phone cannot show these, so none costs a request once it resumes.
		u := page("other")
		u.Protocols = quiz.Protocols[1:]
		// Only the last goes through Add, whose checks are slow under the race detector.
		is(t, s.change(func() error { s.announce(tpt.Prep, slices.Repeat([]UI{u}, changes-1)); return nil }), nil)
		is(t, s.Add(u), nil)
		close(resume)
		is(t, s.Close(), nil)
		is(t, <-pushed, want)
		is(t, c.Close(), nil)
	}
}
