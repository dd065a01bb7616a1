package cache_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105/cache"
)

// roomForThree is a cache in which three applications of [rig.big] fit.
var roomForThree = cache.Config{Size: 100_000}

func (r *rig) big(id int, name, attributes string) string {
	r.serve(name, strings.Repeat("x", 20_000))
	return tdo(id, `globalID="urn:`+name+`" appVersion="1" `+attributes, name, "")
}

func TestRarestApplicationIsEvictedFirst(t *testing.T) {
	withRig(t, roomForThree, func(r *rig) {
		const all = "hourly monthly once daily weekly"
		load := func(name string, frequency int) {
			r.load(name, 1, r.big(1, name, fmt.Sprintf(`frequencyOfUse="%d"`, frequency)))
		}
		load("hourly", 1)
		load("monthly", 4)
		load("once", 0)
		r.wantHeld(all, "hourly monthly once")
		load("daily", 2)
		r.wantHeld(all, "hourly monthly daily")
		load("weekly", 3)
		r.wantHeld(all, "hourly daily weekly")
		r.launch("once", 1, "once")
		r.wantHeld(all, "hourly once daily")
	})
}

func TestRunningApplicationIsNeverEvicted(t *testing.T) {
	withRig(t, roomForThree, func(r *rig) {
		const once = `frequencyOfUse="0"`
		r.load("e1", 1, r.big(1, "a", once), r.big(2, "b", once), r.big(3, "c", once))
		r.launch("e1", 1, "a")
		r.launch("e1", 2, "b") // suspends a
		r.fire("e1", 3, prep)
		r.load("e2", 1, r.big(1, "hourly", `frequencyOfUse="1"`))
		for i := range 10 { // the phones are busy too
			r.serve(fmt.Sprint(i), strings.Repeat("x", 20_000))
			r.get(fmt.Sprint(i))
		}
		r.wantHeld("a b c hourly 0 1 2 3 4 5 6 7 8 9", "a b c 9")
		r.wantLogged("the cache is full")
		r.launch("e2", 1, "hourly")
		r.wantHeld("hourly", "hourly")
	})
}

// The clock of a bubble starts in 2000, like that of a receiver which has not set it.
func TestApplicationExpires(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		const until = `expireDate="2026-06-01T00:00:00Z"`
		r.load("e1", 1, tdo(1, until, "idle", item("", "questions")), tdo(2, until, "running", ""),
			tdo(3, `expireDate="1999-01-01T00:00:00Z"`, "past", ""))
		r.wantRequests("idle questions running")
		r.launch("e1", 2, "running")
		time.Sleep(time.Until(time.Date(2026, 6, 1, 0, 0, 1, 0, time.UTC)))
		r.wantHeld("idle questions running", "running")
		r.fire("e1", 2, kill)
		r.launch("e1", 3, "past") // the broadcaster may still run it
		r.wantHeld("running past", "past")
	})
}

func TestLargeFileIsLeftWithItsServer(t *testing.T) {
	withRig(t, roomForThree, func(r *rig) {
		film := strings.Repeat("x", 25_001)
		r.serve("film", film)
		r.load("e1", 1, tdo(1, "", "index.html film", ""))
		time.Sleep(time.Hour)
		r.launch("e1", 1, "index.html")
		r.wantRequests("film index.html")
		r.wantBody("film", film)
	})
}

func TestPreparingIsBounded(t *testing.T) {
	many := func(n int, format string) (list []string) {
		for i := range n {
			list = append(list, strings.ReplaceAll(format, "#", fmt.Sprint(i)))
		}
		return list
	}
	wantCount := func(r *rig, what string, want int) {
		r.Helper()
		if got := len(r.takeRequests()); got != want {
			r.Errorf("%s: %d requests, want %d", what, got, want)
		}
	}
	withRig(t, cache.Config{}, func(r *rig) {
		r.load("e1", 1, tdo(1, "", strings.Join(many(1025, "f#"), " "), strings.Join(many(1025, item("", "i#")), "")))
		wantCount(r, "files", 2*1024)
		r.wantLogged("files=2")
	})
	withRig(t, cache.Config{}, func(r *rig) {
		r.server(func() { r.delay = time.Second })
		r.load("e1", 1, many(257, `<TDO appID="#"><URL>a#</URL></TDO>`)...)
		wantCount(r, "at once", 4)
		time.Sleep(time.Hour)
		wantCount(r, "applications", 256-4)
		r.wantLogged("applications=1")
		r.load("e2", 1, quiz(1))
		time.Sleep(time.Hour)
		r.wantHeld("a0 a1 index.html", "a1 index.html")
	})
	withRig(t, cache.Config{}, func(r *rig) {
		for i := range 10 {
			r.special[fmt.Sprint(i)] = http.RedirectHandler(fmt.Sprint(i+1), http.StatusFound).ServeHTTP
		}
		r.load("e1", 1, tdo(1, "", "0", ""))
		wantCount(r, "redirects", 1+5)
	})
	withRig(t, cache.Config{}, func(r *rig) {
		r.goDown()
		for i := range 65 {
			r.load(fmt.Sprint("e", i), 1, tdo(1, "", fmt.Sprint(i), ""))
		}
		r.server(func() { r.down, r.requests = false, nil })
		time.Sleep(time.Hour)
		wantCount(r, "tables", 64)
	})
}
