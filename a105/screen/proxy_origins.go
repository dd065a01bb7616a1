package screen

import (
	"net/url"
	"sync"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/internal/weburl"
	"github.com/secondscreen/secondscreen/tpt"
)

// proxyOrigins are the origins that an engine's current tables name.
type proxyOrigins struct {
	engine *a105.Engine

	mu      sync.Mutex
	locator string // with table, what set was made from
	table   *tpt.TPT
	set     map[string]bool
}

// contain reports whether the origin of a canonical URL is among them.
func (o *proxyOrigins) contain(u *url.URL) bool {
	locator, tables := o.engine.Tables()
	o.mu.Lock()
	defer o.mu.Unlock()
	if locator != o.locator || tables.TPT != o.table {
		o.locator, o.table, o.set = locator, tables.TPT, map[string]bool{}
		o.add("http://" + locator)
		if tables.TPT != nil {
			o.addTable(tables.TPT)
		}
	}
	return o.set[u.Scheme+"://"+u.Host]
}

func (o *proxyOrigins) addTable(t *tpt.TPT) {
	addURLs := func(urls []tpt.URL) {
		for _, u := range urls {
			o.add(t.Resolve(u.Value))
		}
	}
	o.add(t.BaseURL)
	for _, app := range t.Apps {
		addURLs(app.URLs)
		for _, item := range app.ContentItems {
			addURLs(item.URLs)
		}
		for _, origin := range app.Boundary {
			o.add(t.Resolve(origin))
		}
	}
}

func (o *proxyOrigins) add(rawURL string) {
	u, err := url.Parse(rawURL)
	if err != nil {
		return
	}
	if u, ok := weburl.Canonical(u); ok {
		o.set[u.Scheme+"://"+u.Host] = true
	}
}
