package dial

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/httpurl"
)

const (
	dataResource = "dial_data"
	maxDataBytes = 4 << 10
)

// DataURL returns DIAL's additionalDataUrl for the application that launch, the
// request given to [App.Launch], starts. Pass it to the application, which may
// post a form of up to 4 KiB there for [App.SetData]. The URL is on localhost,
// so the server must listen there too; any other sender gets 403.
func DataURL(launch *http.Request) string {
	u := url.URL{Scheme: "http", Host: "localhost", Path: strings.TrimSuffix(launch.URL.Path, "/") + "/" + dataResource}
	if launch.TLS != nil {
		u.Scheme = "https"
	}
	// The Host header is the peer's to choose, so the port is the socket's.
	if local, ok := launch.Context().Value(http.LocalAddrContextKey).(net.Addr); ok {
		if _, port, err := net.SplitHostPort(local.String()); err == nil {
			u.Host += ":" + port
		}
	}
	return u.String()
}

func (res *resource) serveData(w http.ResponseWriter, r *http.Request) {
	switch {
	case !httpurl.Peer(r).IsLoopback():
		refuse(w, http.StatusForbidden)
	case r.Method == http.MethodPost:
		res.setData(w, r)
	default:
		allowOnly(w, r, "POST, OPTIONS")
	}
}

func (res *resource) setData(w http.ResponseWriter, r *http.Request) {
	body := budget.Body(w, r)
	defer body.Close()
	form, ok := read(w, body, maxDataBytes)
	if !ok {
		return
	}
	data, err := parseForm(string(form))
	if err != nil {
		res.fail(w, r, err, http.StatusBadRequest)
		return
	}
	if err := res.app.SetData(r, data); err != nil {
		res.fail(w, r, err, http.StatusInternalServerError)
	}
}

// parseForm reads URL-encoded pairs, in order. It refuses a key that cannot name
// an element, which would make every later query fail.
func parseForm(form string) (Data, error) {
	var data Data
	for pair := range strings.SplitSeq(form, "&") {
		if pair == "" {
			continue
		}
		key, escaped, _ := strings.Cut(pair, "=")
		value, err := url.QueryUnescape(escaped)
		if err != nil {
			return nil, fmt.Errorf("dial: the value of %q: %w", key, err)
		}
		if strings.Contains(key, ":") {
			return nil, fmt.Errorf("dial: the key %q has a prefix", key)
		}
		data = append(data, Field{Name: key, Value: value})
	}
	_, err := Info{Name: dataResource, State: Running, Data: data}.Marshal()
	return data, err
}
