package screen_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

// An echoInternet answers any request with its URL and User-Agent, with no socket.
type echoInternet struct{}

func (echoInternet) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	_, err := w.WriteString(r.URL.String() + " for " + r.UserAgent())
	return w.Result(), err
}

func TestPhoneGetsTheApplicationOfASegmentWithNoTimeBase(t *testing.T) {
	ctx := testenv.Context(t)
	proxy := screen.NewProxy(screen.ProxyConfig{HTTPClient: &http.Client{Transport: echoInternet{}}})
	b := newBench(t, screen.Config{Proxy: proxy}).listen()
	dev, err := screen.Describe(ctx, b.url+screen.DescriptionPath, nil)
	b.ok(err)
	phone, err := screen.Dial(ctx, dev, nil)
	b.ok(err)
	defer phone.Close()
	activations, err := phone.Triggers(ctx)
	b.ok(err)
	viaTV, err := phone.ProxyClient(ctx)
	b.ok(err)
	get := func(url string) (status int, body string) {
		req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
		b.ok(err)
		req.Header.Set("User-Agent", "Phone/1")
		req.Close = true
		resp, err := viaTV.Do(req)
		b.ok(err)
		defer resp.Body.Close()
		data, err := io.ReadAll(resp.Body)
		b.ok(err)
		return resp.StatusCode, string(data)
	}

	for _, host := range []string{"x.example", "y.example"} {
		app := "http://apps." + host + "/quiz"
		table, err := tpt.Parse([]byte(`<TPT id="` + host + `/a" tptVersion="1"><TDO appID="1"><URL>` + app +
			`</URL><Event eventID="1" action="exec"/></TDO></TPT>`))
		b.ok(err)
		b.ok(b.engine.LoadTPT(table))
		b.ok(b.engine.Command(caption.Command{ID: caption.TDOTrigger, Data: []byte(host + "/a?e=1.1")}))
		d, err := activations.Next(ctx)
		b.ok(err)
		activation, _ := d.Message.(screen.AugmentedTrigger)
		if status, body := get(activation.AppURL); status != http.StatusOK || body != app+" for Phone/1" {
			t.Errorf("%s: got %d %q", app, status, body)
		}
	}
	if status, _ := get("http://apps.x.example/quiz"); status != http.StatusForbidden {
		t.Errorf("the segment that has ended: status %d", status)
	}
}
