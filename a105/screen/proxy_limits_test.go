package screen

import (
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestProxyURLLimit(t *testing.T) {
	p, internet := proxyBefore(t, ProxyConfig{}, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok") })
	const origin = "http://xbc.example/"
	longest := origin + strings.Repeat("a", proxyMaxURL-len(origin))
	proxyWant(t, proxyAsk(p, "GET", longest), 200, "ok")
	proxyWant(t, proxyAsk(p, "GET", longest+"a"), 414, "")
	internet.want(t, 1)
}
