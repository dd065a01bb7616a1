package cache_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105/cache"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/tpt"
)

func item(attributes, name string) string {
	return "<ContentItem " + attributes + "><URL>" + name + "</URL></ContentItem>"
}

func TestPreparedApplicationStartsWithItsServerGone(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.special["app.js"] = func(w http.ResponseWriter, req *http.Request) {
			w.Header().Set("Cache-Control", "no-store")
			fmt.Fprint(w, "for ", req.UserAgent())
		}
		r.special["logo"] = http.RedirectHandler("cdn/logo", http.StatusFound).ServeHTTP
		r.load("e1", 1, tdo(1, "", "index.html app.js logo", item("", "questions")), tdo(2, `testTDO="true"`, "test.html", ""))
		r.wantRequests("app.js cdn/logo index.html logo questions")
		r.goDown()
		time.Sleep(24 * time.Hour)
		if start := r.launch("e1", 1, "index.html"); start != site+"index.html" {
			r.Errorf("starts at %s", start)
		}
		r.wantEdition("1", "index.html questions cdn/logo")
		r.wantBody("app.js", "for ATSC-ISS/1.0")
		if w := r.get("logo"); w.Code != http.StatusFound || w.Header().Get("Cache-Control") != "no-cache" {
			r.Errorf("got %d %v, want a redirect that the browser does not keep", w.Code, w.Header())
		}
		r.wantRequests("")
	})
}

func TestFeedsAreNeverHeld(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.load("e0", 1, tdo(1, "", "index.html", item("", "score")))
		r.takeRequests()
		r.load("e1", 1, tdo(1, "", "index.html", item(`updatesAvail="true"`, "score")+item(`updatesAvail="true" pollPeriod="5"`, "news")))
		r.wantRequests("index.html")
		for _, score := range []string{"0-0", "1-0"} {
			r.serve("score", score) // with no word on caching
			r.wantBody("score", score)
		}
		r.wantHeld("score news", "")
	})
}

func TestSameVersionIsFetchedOnce(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		episode := tdo(1, `globalID="urn:quiz" appVersion="1"`, "index.html app.js", item("", "questions"))
		r.load("e1", 1, episode)
		r.wantRequests("app.js index.html questions")
		r.load("e1", 1, episode)
		r.launch("e1", 1, "index.html")
		r.fire("e1", 1, exec)
		r.wantRequests("")

		r.tune(9)
		r.server(func() { r.edition = "2" })
		r.load("e2", 1, episode)
		r.wantRequests("questions") // the appVersion does not speak for content items
		r.launch("e2", 1, "index.html")
		r.wantEdition("1", "index.html app.js")
		r.wantEdition("2", "questions")

		r.load("e3", 1, tdo(1, `globalID="urn:quiz" appVersion="1"`, "other.html app.js", ""))
		r.wantRequests("app.js other.html")
	})
}

func TestNewVersionWaitsForTheNextLaunch(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.load("e1", 1, quiz(1))
		r.launch("e1", 1, "index.html")
		r.takeRequests()
		r.server(func() { r.edition = "2" })
		r.load("e1", 2, quiz(2))
		r.wantRequests("app.js index.html")
		r.goDown()
		for _, event := range []int{exec, susp, exec} {
			r.fire("e1", 1, event)
			synctest.Wait()
			r.wantEdition("1", "index.html app.js")
		}
		r.fire("e1", 1, kill)
		r.launch("e1", 1, "index.html")
		r.wantEdition("2", "index.html app.js")
	})
}

func TestLaunchWaitsForTheVersionThatCameWithItsTrigger(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		for version := range 20 {
			r.server(func() { r.edition, r.delay = fmt.Sprint(version), 5*time.Second })
			r.put("e1", version, quiz(version))
			r.launch("e1", 1, "index.html")
			r.wantEdition(fmt.Sprint(version), "index.html app.js")
			r.fire("e1", 1, kill)
		}
	})
}

func TestHalfAVersionIsNotLaunched(t *testing.T) {
	for status, edition := range map[int]string{http.StatusServiceUnavailable: "1", http.StatusNotFound: "2"} {
		withRig(t, cache.Config{}, func(r *rig) {
			r.load("e1", 1, quiz(1))
			r.server(func() {
				r.edition = "2"
				r.special["app.js"] = func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }
			})
			r.load("e1", 2, quiz(2))
			r.launch("e1", 1, "index.html")
			r.wantEdition(edition, "index.html") // a file that does not exist is not waited for
			r.wantLogged(fmt.Sprint("status ", status))
		})
	}
}

func TestComingSegmentLeavesThisOneItsVersion(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.load("e1", 1, quiz(1))
		r.server(func() { r.edition = "2" })
		r.load("e2", 1, quiz(2))
		r.goDown()
		for _, edition := range []string{"1", "2"} {
			r.launch("e"+edition, 1, "index.html")
			r.wantEdition(edition, "index.html app.js")
			r.fire("e"+edition, 1, kill)
		}
	})
}

func TestApplicationWithNoVersionIsCheckedForEachTable(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		page := tdo(1, "", "index.html", item("", "questions"))
		for _, edition := range []string{"1", "2"} {
			r.server(func() { r.edition = edition })
			r.tune(7)
			r.load("e1", 1, page)
			r.launch("e1", 1, "index.html")
			r.wantEdition(edition, "index.html questions")
		}
		r.server(func() { r.delay = time.Hour }) // a server that is gone without a word
		r.tune(7)
		r.load("e1", 1, page)
		start := time.Now()
		r.launch("e1", 1, "index.html")
		r.wantEdition("2", "index.html questions")
		if d := time.Since(start); d > 5*time.Second {
			r.Errorf("the viewer waited %v", d)
		}
	})
}

func TestFileOfAnotherChannelIsCheckedWithItsServer(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.load("e1", 1, quiz(1))
		r.tune(9)
		r.wantHeld("app.js", "app.js")
		r.special["app.js"] = func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "changed") }
		r.wantBody("app.js", "changed")
	})
}

func TestCacheJoinsAnEngineThatIsRunning(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.check(r.cache.Close())
		r.load("e1", 1, quiz(1))
		r.fire("e1", 1, exec)
		r.cache = cache.New(cache.Config{Engine: r.engine, HTTPClient: &http.Client{Transport: r}})
		defer r.cache.Close()
		r.wantHeld("index.html app.js", "index.html app.js")
	})
}

func TestServerThatIsDownAndReturns(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.goDown()
		r.load("e1", 1, quiz(1))
		time.Sleep(time.Hour)
		if n := len(r.takeRequests()); n < 10 || n > 70 {
			r.Errorf("%d requests in an hour", n)
		}
		r.wantLogged("the server is down")
		r.server(func() { r.down = false })
		time.Sleep(5 * time.Minute)
		r.wantHeld("index.html app.js", "index.html app.js")
	})
}

func TestChannelChangeStopsFetching(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.server(func() { r.delay = time.Second })
		r.load("e1", 1, quiz(1))
		r.tune(9)
		time.Sleep(time.Hour)
		r.wantRequests("index.html")
	})
}

func TestDiffusionSpreadsReceivers(t *testing.T) {
	var waits []time.Duration
	for range 40 {
		withRig(t, cache.Config{}, func(r *rig) {
			start := time.Now()
			r.special["index.html"] = func(http.ResponseWriter, *http.Request) { waits = append(waits, time.Since(start)) }
			r.load("e1", 1, tdo(1, "", "index.html", `<Event eventID="5" action="exec" diffusion="100"/>`))
			for range 50 { // repeats must not bring it forward
				r.fire("e1", 1, 5)
			}
			_, err := r.cache.StartURL(r.Context(), site+"index.html")
			r.check(err)
			r.wantRequests("index.html")
		})
	}
	if first, last := slices.Min(waits), slices.Max(waits); first > 40*time.Second || last < 60*time.Second || last > 100*time.Second {
		t.Errorf("receivers asked between %v and %v, want them spread over 100 s", first, last)
	}
	withRig(t, cache.Config{}, func(r *rig) {
		r.load("e1", 1, tdo(1, "", "index.html", `<Event eventID="5" action="exec" diffusion="255"/>`))
		r.fire("e1", 1, prep) // which has no diffusion
		r.wantRequests("index.html")
	})
}

func TestOnlyWhatSuitsTheViewerIsFetched(t *testing.T) {
	var team atomic.Value
	team.Store("reds")
	withRig(t, cache.Config{Filter: func(i *tpt.ContentItem) bool { return i.URLs[0].Value == team.Load() }}, func(r *rig) {
		r.load("e1", 1, tdo(1, "", "index.html", item("", "reds")+item("", "blues")))
		r.cache.Refilter()
		r.wantRequests("index.html reds")
		team.Store("blues")
		r.cache.Refilter()
		r.wantRequests("blues")
		r.wantHeld("reds blues", "blues")
	})
}

type carousel map[string]string

func (c carousel) Open(_ context.Context, u *url.URL) (cache.BroadcastFile, error) {
	if s, ok := c[u.String()]; ok {
		return cache.BroadcastFile{Content: strings.NewReader(s)}, nil
	}
	return cache.BroadcastFile{}, fs.ErrNotExist
}

func TestBroadcastFilesComeFirst(t *testing.T) {
	withRig(t, cache.Config{Files: carousel{site + "index.html": "on air"}}, func(r *rig) {
		r.load("e1", 1, tdo(1, "", "index.html app.js", item(`availInternet="false"`, "questions")))
		r.wantBody("index.html", "on air")
		r.wantRequests("app.js")
	})
	withRig(t, cache.Config{Offline: true}, func(r *rig) {
		r.load("e1", 1, quiz(1))
		r.launch("e1", 1, "index.html")
		r.wantRequests("")
	})
}

func TestPhonesReadTheSameCache(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		proxy := screen.NewProxy(screen.ProxyConfig{Cache: r.cache, AllowURL: func(u *url.URL) bool { return u.Path != "/app.js" }})
		r.load("e1", 1, quiz(1))
		r.goDown()
		for name, want := range map[string]string{"index.html": "index.html 1", "app.js": "Forbidden\n"} {
			w := httptest.NewRecorder()
			proxy.ServeHTTP(w, httptest.NewRequest(http.MethodGet, site+name, nil))
			if w.Body.String() != want {
				r.Errorf("the phone got %q, want %q", w.Body, want)
			}
		}
		r.check(proxy.Close())
		r.launch("e1", 1, "index.html")
		r.wantEdition("1", "index.html app.js")
	})
}

func TestApplicationsAreFetchedUnderTheGuard(t *testing.T) {
	var dialled []string
	client := guard.Client(guard.Config{
		Dial: func(_ context.Context, _, address string) (net.Conn, error) {
			dialled = append(dialled, address)
			return nil, errors.New("recorded, not connected")
		},
		Lookup: func(context.Context, string) ([]netip.Addr, error) {
			return []netip.Addr{netip.MustParseAddr("192.168.1.1")}, nil
		},
	})
	withRig(t, cache.Config{HTTPClient: client}, func(r *rig) {
		r.load("e1", 1, tdo(1, "", "index.html http://127.0.0.1/ http://[fe80::1]/ file:///app.js", item("", "http://10.0.0.1/")+item("", "http://11.22.33.44/")))
		r.wantLogged(guard.ErrRefused.Error())
		r.wantLogged("not at an http or https URL")
	})
	if !slices.Equal(dialled, []string{"11.22.33.44:80"}) {
		t.Errorf("dialled %v, want the public address alone", dialled)
	}
}

func TestCloseEndsALaunch(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.server(func() { r.delay = time.Hour })
		r.load("e1", 1, quiz(1))
		time.AfterFunc(time.Second, func() { r.cache.Close() })
		start := time.Now()
		for range 2 {
			if _, err := r.cache.StartURL(r.Context(), site+"index.html"); err == nil || time.Since(start) != time.Second {
				r.Errorf("got %v after %v", err, time.Since(start))
			}
		}
	})
}
