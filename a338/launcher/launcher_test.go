package launcher

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery/access"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	quizJSON = `{"launch":[{"appType":"html","launchUrl":"https://example.com/?a&b"}]}`
	phoneID  = "11111111-1111-4111-8111-111111111111"
)

var quiz = a338.Launch{Apps: []a338.App{{URL: "https://example.com/?a&b", Type: a338.AppHTML}}}

func newLauncher(t *testing.T, cfg Config) *Launcher {
	t.Helper()
	l, err := New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

func launchRequest(body string) *http.Request {
	return httptest.NewRequest(http.MethodPost, "http://127.0.0.1/a338/launcher/apps", strings.NewReader(body))
}

// answer returns the status and the body.
func answer(h http.Handler, r *http.Request) string {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return strings.TrimSpace(fmt.Sprint(w.Code, " ", w.Body))
}

func TestLauncherAnswers(t *testing.T) {
	const rejected = `403 {"code":-201,"message":"Operation Rejected"}`
	for want, verdict := range map[string]error{
		`200`:    nil,
		rejected: a338.ErrLaunchRejected,
		`403 {"code":-202,"message":"Operation Blocked by User"}`:  fmt.Errorf("private: %w", a338.ErrLaunchBlocked),
		`500 {"code":-204,"message":"Unknown error has occurred"}`: errors.New("private"),
	} {
		l := newLauncher(t, Config{Consent: func(_ context.Context, r Request) error {
			if r.From.String() != "192.0.2.1" || r.Launch.Apps[0].URL != quiz.Apps[0].URL {
				t.Errorf("asked about %+v", r)
			}
			return verdict
		}})
		if got := answer(l, launchRequest(quizJSON)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if got := answer(newLauncher(t, Config{}), launchRequest(quizJSON)); got != rejected {
		t.Errorf("without Consent: %s", got)
	}
}

func TestBadRequestsReachNoCallback(t *testing.T) {
	l := newLauncher(t, Config{
		Consent: func(_ context.Context, r Request) error { t.Errorf("asked about %+v", r); return nil },
		Access: access.Policy{Authorize: func(r *http.Request) error {
			if r.Header.Get("X-Stranger") != "" {
				return errors.New("no")
			}
			return nil
		}},
	})
	for _, c := range []struct {
		body          string
		change        func(*http.Request)
		status, cause string
	}{
		{body: `{"launch"`, status: "400", cause: "malformed JSON"},
		{body: `{"launch":[{"launchUrl":"javascript:go()"}]}`, status: "400", cause: "javascript: URL is not allowed"},
		{body: quizJSON + strings.Repeat(" ", a338.MaxLaunchSize), status: "413", cause: "over 65536 bytes"},
		{quizJSON, func(r *http.Request) { r.Header.Set("Origin", "null") }, "403", "web page"},
		{quizJSON, func(r *http.Request) { r.Host = "example.com" }, "403", "host not allowed"},
		{quizJSON, func(r *http.Request) { r.Header.Set("X-Stranger", "1") }, "403", "not authorized"},
		{quizJSON, func(r *http.Request) { r.Method = http.MethodGet }, "405", ""},
	} {
		r := launchRequest(c.body)
		if c.change != nil {
			c.change(r)
		}
		if got := answer(l, r); !strings.HasPrefix(got, c.status) || !strings.Contains(got, c.cause) {
			t.Errorf("got %s, want %s and %q", got, c.status, c.cause)
		}
	}
}

func TestConsentsAreCappedAndEndOnClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLauncher(t, Config{Consent: func(ctx context.Context, _ Request) error {
			<-ctx.Done()
			return ctx.Err()
		}})
		answers := make(chan string)
		for range maxConsents {
			go func() { answers <- answer(l, launchRequest(quizJSON)) }()
		}
		synctest.Wait()
		if got := answer(l, launchRequest(quizJSON)); !strings.HasPrefix(got, "503") {
			t.Errorf("past the limit: %s", got)
		}
		l.Close()
		go func() { answers <- answer(l, launchRequest(quizJSON)) }()
		for range maxConsents + 1 {
			if got := <-answers; !strings.HasPrefix(got, `410 {"code":-203`) {
				t.Errorf("after Close: %s", got)
			}
		}
		if err := l.Run(t.Context()); !errors.Is(err, net.ErrClosed) {
			t.Errorf("Run after Close: %v", err)
		}
	})
}

func TestNewRefusesABadUUID(t *testing.T) {
	if _, err := New(Config{UUID: "phone"}); err == nil || !strings.HasPrefix(err.Error(), "launcher: ") {
		t.Errorf("got %v", err)
	}
}
