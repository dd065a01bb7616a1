package tables

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	seg    = "xbc.test/a"
	segURL = "http://" + seg
	xmlns  = `xmlns="http://www.atsc.org/XMLSchemas/iss/iss-tpt-1"`
	amtXML = `<AMT ` + xmlns + ` segmentId="xbc.test/a"><Activation targetTDO="1" targetEvent="1" startTime="5"/></AMT>`

	hang = "hang" // a page that never answers
)

func tptXML(version int, attrs string) string {
	return fmt.Sprintf(`<TPT %s id="xbc.test/a" tptVersion="%d" %s><TDO appID="1"><URL>a.html</URL><Event eventID="1" action="exec"/></TDO></TPT>`, xmlns, version, attrs)
}

func listXML(urls ...string) string {
	return `<UrlList ` + xmlns + `><TptUrl>` + strings.Join(urls, "</TptUrl><TptUrl>") + `</TptUrl></UrlList>`
}

func multipart(parts ...string) string {
	const start = "--b\r\nContent-Type: text/xml\r\n\r\n"
	return start + strings.Join(parts, "\r\n"+start) + "\r\n--b--\r\n"
}

// A harness is a cache and the servers that it sees, in memory and in fake time.
type harness struct {
	*Cache
	t *testing.T

	lock     sync.Mutex
	pages    map[string]string
	requests []string
}

func run(t *testing.T, cfg Config, test func(h *harness)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		h := &harness{t: t, pages: make(map[string]string)}
		if cfg.Client == nil {
			cfg.Client = &http.Client{Transport: h}
		}
		h.Cache = New(cfg)
		defer h.Close()
		test(h)
	})
}

func (h *harness) RoundTrip(req *http.Request) (*http.Response, error) {
	h.lock.Lock()
	h.requests = append(h.requests, req.URL.String())
	page := h.pages[req.URL.String()]
	h.lock.Unlock()
	resp := &http.Response{StatusCode: http.StatusOK, Header: http.Header{"Content-Type": {"text/xml"}}, Body: io.NopCloser(strings.NewReader(page))}
	switch {
	case page == hang:
		<-req.Context().Done()
		return nil, req.Context().Err()
	case page == "":
		resp.StatusCode = http.StatusServiceUnavailable
	case strings.HasPrefix(page, "--b"):
		resp.Header.Set("Content-Type", "multipart/mixed; boundary=b")
	}
	return resp, nil
}

func (h *harness) serve(url, page string) {
	h.lock.Lock()
	defer h.lock.Unlock()
	h.pages[url] = page
}

func (h *harness) want(text string) {
	h.t.Helper()
	t, err := trigger.Parse(text)
	if err != nil {
		h.t.Fatal(err)
	}
	h.Want(t)
	synctest.Wait()
}

func (h *harness) put(locator, attrs string) error {
	h.t.Helper()
	table, err := tpt.Parse([]byte(tptXML(1, attrs)))
	if err != nil {
		h.t.Fatal(err)
	}
	return h.Put(locator, tpt.Bundle{TPT: table})
}

// after lets time pass and returns the requests since it was last called, sorted.
func (h *harness) after(d time.Duration) []string {
	time.Sleep(d)
	synctest.Wait()
	h.lock.Lock()
	defer h.lock.Unlock()
	requests := h.requests
	h.requests = nil
	slices.Sort(requests)
	return requests
}

func (h *harness) expectRequests(d time.Duration, want int) {
	h.t.Helper()
	if got := h.after(d); len(got) != want {
		h.t.Fatalf("requests %q, want %d", got, want)
	}
}

// expectVersion checks the held TPT's version; -1 stands for no TPT.
func (h *harness) expectVersion(locator string, want int) {
	h.t.Helper()
	got := -1
	if table := h.Get(locator).TPT; table != nil {
		got = int(table.Version)
	}
	if got != want {
		h.t.Fatalf("%s has version %d, want %d", locator, got, want)
	}
}

// result takes the one result that must be ready.
func (h *harness) result() Result {
	h.t.Helper()
	<-h.Ready()
	results := h.Take()
	if len(results) != 1 {
		h.t.Fatalf("results %+v, want one", results)
	}
	return results[0]
}

func (h *harness) expectNoNews() {
	h.t.Helper()
	if results := h.Take(); len(results) != 0 {
		h.t.Fatalf("results %+v, want none", results)
	}
}
