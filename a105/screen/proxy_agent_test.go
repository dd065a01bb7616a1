package screen

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestProxyGivesEachUserAgentItsFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, internet := proxyBefore(t, ProxyConfig{}, func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(time.Second)
			proxyFields(w.Header(), "Vary: Accept-Encoding, User-Agent", `ETag: W/"1"`)
			if r.Header.Get("If-None-Match") != "" {
				w.WriteHeader(http.StatusNotModified)
				return
			}
			fmt.Fprint(w, "for ", r.UserAgent())
		})
		askTogether := func(agents ...string) {
			var phones sync.WaitGroup
			for range 5 {
				for _, agent := range agents {
					phones.Go(func() {
						proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/q", "User-Agent: "+agent), 200, "for "+agent)
					})
				}
			}
			phones.Wait()
		}
		askTogether("phone", "tablet", "")
		askTogether("phone", "tablet", "")
		internet.want(t, 3)
		time.Sleep(time.Minute) // every copy is stale
		askTogether("watch")
		askTogether("phone", "tablet", "")
		internet.want(t, 7)
	})
}

func TestProxySharesAFileThatDoesNotVary(t *testing.T) {
	p, internet := proxyBefore(t, ProxyConfig{CacheSize: 4000}, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "max-age=3600")
		fmt.Fprint(w, "for ", r.UserAgent())
		if r.URL.Path == "/film" {
			fmt.Fprint(w, strings.Repeat(".", 2000))
		}
	})
	proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/q", "User-Agent: phone"), 200, "for phone")
	proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/q", "User-Agent: tablet"), 200, "for phone")
	internet.want(t, 1)
	proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/film", "User-Agent: tablet"), 200, "for tablet"+strings.Repeat(".", 2000))
	proxyWant(t, proxyAsk(p, "GET", "http://xbc.example/r", "User-Agent: for the TV alone", "Connection: User-Agent"), 200, "for ")
}
