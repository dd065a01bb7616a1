package cii

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// scriptTV starts a TV that sends first, and then what is put on the channel.
// A deaf one reads nothing, and so answers no ping.
func scriptTV(t *testing.T, deaf bool, first ...string) (string, chan<- string) {
	script := make(chan string, 128)
	for _, text := range first {
		script <- text
	}
	t.Cleanup(func() { close(script) })
	return listen(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, err := ws.Accept(w, r, nil)
		if err != nil {
			return
		}
		defer conn.Close(ws.GoingAway, "")
		if !deaf {
			go func() { _, _, _ = conn.Read() }()
		}
		for text := range script {
			_ = conn.Write(ws.Text, []byte(text)) // the client may have left
		}
	})), script
}

func dial(t *testing.T, url string, cfg *ClientConfig) *Client {
	t.Helper()
	c, err := Dial(testenv.Context(t), url, cfg)
	must(t, err)
	t.Cleanup(func() { must(t, c.Close()) })
	return c
}

func next[T any](t *testing.T, s *Stream[T]) T {
	t.Helper()
	v, err := s.Next(testenv.Context(t))
	must(t, err)
	return v
}

// end drains s and returns what ended it.
func end[T any](s *Stream[T]) error {
	_ = slices.Collect(s.All())
	return s.Err()
}

func TestClientKeepsLastGoodState(t *testing.T) {
	ctx := testenv.Context(t)
	url, tv := scriptTV(t, false, wholeJSON)
	c := dial(t, url, nil)
	states, want := c.States(ctx), wholeState()
	equal(t, next(t, states), want)

	tv <- wholeJSON // a repeat is no change
	tv <- `{"contentId":"a:b","tsUrl":7}`
	wantError(t, next(t, c.Errors(ctx)), "tsUrl")
	equal(t, c.State(), want)

	tv <- `{"wcUrl":null}`
	want.WCURL = ""
	equal(t, next(t, states), want)
	must(t, c.Close())
	must(t, end(states))
}

func TestUnreadErrorsOverflow(t *testing.T) {
	url, tv := scriptTV(t, false, "{}")
	c := dial(t, url, nil)
	faults, states := c.Errors(testenv.Context(t)), c.States(testenv.Context(t))
	next(t, states)
	for range maxUnreadErrors + 1 {
		tv <- "?"
	}
	tv <- wholeJSON
	equal(t, next(t, states), wholeState())
	equal(t, errors.Is(end(faults), ErrOverflow), true)
}

func TestClientNoticesSilence(t *testing.T) {
	url, _ := scriptTV(t, true, wholeJSON)
	c := dial(t, url, &ClientConfig{KeepAlive: 200 * time.Millisecond})
	equal(t, errors.Is(end(c.States(testenv.Context(t))), ws.ErrSilent), true)
	equal(t, c.State(), wholeState())
}

func TestDialNeedsAState(t *testing.T) {
	for want, first := range map[string]string{"not a JSON object": "hello", "1009": strings.Repeat(" ", maxMessage+1)} {
		url, _ := scriptTV(t, false, first)
		_, err := Dial(testenv.Context(t), url, nil)
		wantError(t, err, want)
	}
	url, _ := scriptTV(t, false)
	_, err := Dial(testenv.Context(t), url, &ClientConfig{Timeout: 100 * time.Millisecond})
	equal(t, errors.Is(err, context.DeadlineExceeded), true)
	_, err = Dial(testenv.Context(t), ":", nil)
	wantError(t, err, "scheme")
}
