package dial_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/discovery/dial"
)

func TestApplicationPostsItsData(t *testing.T) {
	var (
		dataURL string
		data    dial.Data
	)
	h := dial.NewHandler(dial.Config{Prefix: "/apps", Apps: map[string]dial.App{"Fixed": {}, "My App": {
		Info:    func(*http.Request) dial.Info { return dial.Info{Data: data} },
		Launch:  func(r *http.Request, _ []byte) error { dataURL = dial.DataURL(r); return nil },
		SetData: func(_ *http.Request, d dial.Data) error { data = d; return nil },
	}}})
	post := func(from, target, body string) int {
		ctx := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1), Port: 8008})
		r, w := httptest.NewRequestWithContext(ctx, http.MethodPost, target, strings.NewReader(body)), httptest.NewRecorder()
		r.RemoteAddr = from
		h.ServeHTTP(w, r)
		return w.Code
	}
	const phone, tv = "192.0.2.2:1", "127.0.0.1:1"
	checkEqual(t, 201, post(phone, "http://192.0.2.1:9/apps/My%20App/", ""))
	checkEqual(t, "http://localhost:8008/apps/My%20App/dial_data", dataURL)

	checkEqual(t, 200, post(tv, dataURL, "a="+strings.Repeat("x", 4094)))
	checkEqual(t, 200, post(tv, dataURL, "screenId=a+%3Cb%3E&id=2&"))
	checkEqual(t, 413, post(tv, dataURL, "a="+strings.Repeat("x", 4095)))
	checkEqual(t, 403, post(phone, dataURL, "a=1"))
	checkEqual(t, 404, post(tv, "http://localhost/apps/Fixed/dial_data", "a=1"))
	for _, form := range []string{"a><b=1", "=1", "p:a=1", "a=%zz"} {
		checkEqual(t, 400, post(tv, dataURL, form))
	}
	const want = "<additionalData><screenId>a &lt;b&gt;</screenId><id>2</id></additionalData>"
	if got := request(h, "GET", "/apps/My%20App", "", nil).Body.String(); !strings.Contains(got, want) {
		t.Errorf("got %s", got)
	}
}
