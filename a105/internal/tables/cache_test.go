package tables

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func TestFetchesOnceForRepeatedTriggers(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		h.serve(segURL, multipart(tptXML(1, ""), amtXML))
		for range 3 {
			h.want(seg + "?m=10")
		}
		h.expectRequests(time.Hour, 1)
		if r := h.result(); r.Locator != seg || !r.Changed || r.Err != nil || r.Tables.TPT == nil || r.Tables.AMT == nil || h.Pending(seg) {
			t.Errorf("%+v", r)
		}
	})
}

func TestSpreadIsDrawnOnce(t *testing.T) {
	delay := 7 * time.Second
	run(t, Config{Delay: func(time.Duration) time.Duration { return delay }}, func(h *harness) {
		h.serve(segURL, tptXML(1, ""))
		h.want(seg + "?s=10")
		delay = time.Second
		h.want(seg + "?s=10")
		h.expectRequests(7*time.Second-1, 0)
		if !h.Pending(seg) {
			t.Error("not pending")
		}
		h.expectRequests(1, 1)
	})
}

func TestSpreadCoversItsInterval(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		for i := range 60 {
			h.serve(fmt.Sprint(segURL, i), tptXML(1, ""))
			h.want(fmt.Sprint(seg, i, "?s=10"))
		}
		if early, late := len(h.after(5*time.Second)), len(h.after(5*time.Second)); early == 0 || late == 0 || early+late != 60 {
			t.Errorf("%d requests in the first half, %d in the second", early, late)
		}
	})
}

func TestVersionTerm(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		h.serve(segURL, tptXML(255, ""))
		h.want(seg + "?v=255")
		h.want(seg + "?v=255")
		h.expectRequests(time.Minute, 1)

		// The version wraps, and the server is late with it.
		h.want(seg + "?v=0")
		h.expectRequests(0, 1)
		h.serve(segURL, tptXML(0, ""))
		h.expectRequests(time.Minute, 1)
		h.expectVersion(seg, 0)

		// Triggers that lag cost one request a version.
		for range 3 {
			h.want(seg + "?v=254")
			h.want(seg + "?v=255")
		}
		h.expectRequests(time.Minute, 2)
	})
}

func TestLaggingServerIsAskedWhileTriggersNameTheVersion(t *testing.T) {
	for _, lag := range []time.Duration{time.Minute, time.Hour} {
		run(t, Config{}, func(h *harness) {
			h.serve(segURL, tptXML(1, ""))
			requests := 0
			for range lag / (5 * time.Second) {
				h.want(seg + "?m=0&v=2")
				h.want(seg + "?e=1.1&v=1") // from a source that lags too
				requests += len(h.after(5 * time.Second))
			}
			if most := 6 + int(lag/(15*time.Second)); requests > most || !h.Pending(seg) {
				t.Errorf("%d requests in %v, want at most %d; pending: %v", requests, lag, most, h.Pending(seg))
			}
			h.serve(segURL, tptXML(2, ""))
			h.expectRequests(30*time.Second, 1)
			h.expectVersion(seg, 2)
			if r := h.result(); r.Err == nil || h.Pending(seg) {
				t.Errorf("%+v", r)
			}
		})
	}
}

func TestVersionThatNeverComes(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		expectAsking := func(when string, want bool) {
			h.t.Helper()
			h.after(3 * time.Minute)
			if got := len(h.after(time.Minute)) > 0; got != want || h.Pending(seg) != want {
				h.t.Errorf("%s: asking is %v and Pending %v, want %v", when, got, h.Pending(seg), want)
			}
		}
		h.serve(segURL, tptXML(1, ""))
		h.SetCurrent(seg)
		h.want(seg + "?v=2")
		expectAsking("on air", true)
		h.SetCurrent("")
		expectAsking("in a break", false)
		h.SetCurrent(seg)
		expectAsking("on air again", true)
		h.want(seg + "?v=1")
		expectAsking("once triggers name the held version", false)
		h.serve(segURL, tptXML(2, ""))
		h.want(seg + "?v=2")
		h.expectVersion(seg, 2)
	})
}

func TestShorterSpreadBringsTheFetchForward(t *testing.T) {
	for _, c := range []struct {
		held          bool
		first, second string
		wait          time.Duration
	}{
		{false, "?s=999", "?e=1.1", 0},
		{false, "?s=999", "?m=0", 0},
		{false, "?s=999", "?e=1.1&s=10", 10 * time.Second},
		{false, "?s=10", "?e=1.1&s=999", 10 * time.Second},
		{true, "?v=2&s=999", "?e=1.1", 0},
		{true, "?v=2&s=999", "?m=0&v=2", 0},
		{true, "?v=2&s=999", "?m=0", 999 * time.Second}, // asks for no table
	} {
		t.Run(c.first+c.second, func(t *testing.T) {
			run(t, Config{Delay: func(d time.Duration) time.Duration { return d }}, func(h *harness) {
				if c.held {
					if err := h.put(seg, ""); err != nil {
						h.t.Fatal(err)
					}
				}
				h.serve(segURL, tptXML(2, ""))
				h.want(seg + c.first)
				h.want(seg + c.second)
				if c.wait > 0 {
					h.expectRequests(c.wait-1, 0)
				}
				h.expectRequests(1, 1)
			})
		})
	}
}

func TestUpdatingTime(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		h.serve(segURL, multipart(tptXML(1, `updatingTime="20"`), amtXML))
		h.SetCurrent(seg)
		h.want(seg)
		first := h.result()
		h.expectRequests(time.Minute, 4)
		h.expectNoNews()

		h.serve(segURL, tptXML(1, `updatingTime="20"`))
		h.expectRequests(20*time.Second, 1)
		if r := h.result(); !r.Changed || r.Tables.TPT != first.Tables.TPT || r.Tables.AMT != nil {
			t.Errorf("after the AMT was withdrawn: %+v", r)
		}

		h.SetCurrent("")
		h.serve(segURL, tptXML(2, ""))
		h.expectRequests(time.Hour, 0)
		h.SetCurrent(seg)
		h.expectRequests(time.Hour, 1)
		h.expectVersion(seg, 2)
	})
}

func TestExpireDate(t *testing.T) {
	const date = `expireDate="2000-01-01T00:01:00Z"` // a minute into the fake clock
	run(t, Config{}, func(h *harness) {
		h.serve(segURL, tptXML(1, date))
		h.SetCurrent(seg)
		h.want(seg)
		if err := h.put(seg+"2", date); err != nil {
			t.Fatal(err)
		}
		h.expectRequests(time.Minute-1, 1)
		h.expectVersion(seg, 1)
		h.expectRequests(1, 1) // only the current segment is fetched again
		h.expectVersion(seg, -1)
		h.expectVersion(seg+"2", -1)
		if r := h.Take()[0]; !r.Changed || !errors.Is(r.Err, ErrExpired) {
			t.Errorf("%+v", r)
		}
		if err := h.put(seg, date); !errors.Is(err, ErrExpired) {
			t.Error(err)
		}
		h.serve(segURL, tptXML(2, ""))
		h.expectRequests(time.Hour, 1)
		h.expectVersion(seg, 2)
	})
}

func TestExpiryIsNoticedWhenTheClockIsSet(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		if err := h.put(seg, `expireDate="2026-01-01T00:00:00Z"`); err != nil {
			t.Fatal(err)
		}
		// The fake clock cannot be set, so the date moves instead.
		h.mu.Lock()
		h.segments[0].tpt.table.ExpireDate = time.Now()
		h.mu.Unlock()
		h.after(time.Minute)
		h.expectVersion(seg, -1)
	})
}

func TestFailedFetchKeepsLastGoodTable(t *testing.T) {
	for _, bad := range []string{"", hang, "<TPT", "<html/>", amtXML, tptXML(2, `majorProtocolVersion="2"`)} {
		run(t, Config{}, func(h *harness) {
			h.serve(segURL, tptXML(1, ""))
			h.SetCurrent(seg)
			h.want(seg)
			good := h.result().Tables
			h.serve(segURL, bad)
			h.want(seg + "?v=2")
			h.after(time.Hour)
			if r := h.result(); r.Err == nil || r.Changed || r.Tables.TPT != good.TPT {
				t.Errorf("%q: %+v", bad, r)
			}
			h.serve(segURL, tptXML(2, ""))
			h.after(2 * time.Minute)
			h.expectVersion(seg, 2)
		})
	}
}

func TestAMTOfAnotherSegmentIsNotUsed(t *testing.T) {
	amt := func(id string) string { return strings.Replace(amtXML, seg, id, 1) }
	const alias = "cdn.test/a" // serves the TPT whose id is seg
	for _, c := range []struct {
		amts     []string
		want     string
		reported bool
	}{
		{[]string{amt("xbc.test/b")}, "none", true},
		{[]string{amt("xbc.test/b"), amt(seg)}, seg, false},
		{[]string{amt(alias)}, alias, false},
		{[]string{amt("")}, "", false},
	} {
		run(t, Config{}, func(h *harness) {
			h.serve("http://"+alias, multipart(append(c.amts, tptXML(1, ""))...))
			h.want(alias)
			h.expectRequests(time.Hour, 1)
			r, got := h.result(), "none"
			if r.Tables.AMT != nil {
				got = r.Tables.AMT.SegmentID
			}
			if got != c.want || r.Tables.TPT == nil || (r.Err != nil) != c.reported {
				h.t.Errorf("got the AMT of %q, want %q: %+v", got, c.want, r)
			}
		})
	}
}

func TestRetriesAreBounded(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		for range 100 {
			h.want(seg)
		}
		h.expectRequests(0, 1)
		h.expectRequests(time.Hour, 4)
		h.serve(segURL, tptXML(1, ""))
		h.want(seg)
		h.expectVersion(seg, 1)
	})
}

func TestPrefetch(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		h.serve(segURL, multipart(tptXML(1, ""), listXML("https://xbc.test/b?k=1", "c", "cdn.test/d", "ftp://xbc.test/e")))
		h.serve("https://xbc.test/b?k=1", multipart(tptXML(2, ""), listXML("http://xbc.test/f")))
		for _, url := range []string{"http://xbc.test/c", "http://cdn.test/d", "http://xbc.test/f"} {
			h.serve(url, tptXML(3, ""))
		}
		h.want(seg)
		if got := h.after(time.Hour); !slices.Equal(got, []string{"http://cdn.test/d", segURL, "http://xbc.test/c", "https://xbc.test/b?k=1"}) {
			t.Errorf("requests %q", got)
		}
		if !slices.ContainsFunc(h.Take(), func(r Result) bool { return r.Locator == seg && r.Err != nil }) {
			t.Error("the ftp URL was not reported")
		}
		h.expectVersion("xbc.test/b", 2)
		h.want("xbc.test/b?m=0")
		if got := h.after(time.Hour); !slices.Equal(got, []string{"http://xbc.test/f"}) {
			t.Errorf("once named: requests %q", got)
		}
	})
}

func TestPrefetchIsBounded(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		var urls []string
		for i := range 1000 {
			urls = append(urls, fmt.Sprint(segURL, i))
			h.serve(urls[i], tptXML(1, ""))
		}
		h.serve(segURL, multipart(tptXML(1, ""), listXML(urls...)))
		h.want(seg)
		h.expectRequests(time.Hour, 1+16)
		h.expectVersion(seg+"0", 1)
	})
}

func TestCurrentSegmentNeverWaitsForAPlace(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		for i := range 10 {
			h.serve(fmt.Sprint(segURL, i), hang)
			h.want(fmt.Sprint(seg, i))
		}
		h.expectRequests(0, 4)
		h.serve(segURL, tptXML(1, ""))
		h.want(seg)
		h.expectRequests(0, 0)
		h.SetCurrent(seg)
		h.after(0)
		h.expectVersion(seg, 1)
	})
}

func TestCacheIsBounded(t *testing.T) {
	table, err := tpt.Parse([]byte(tptXML(1, "")))
	if err != nil {
		t.Fatal(err)
	}
	for _, cfg := range []Config{{MaxSegments: 3}, {MaxBytes: 3 * hold(table).size}} {
		run(t, cfg, func(h *harness) {
			h.SetCurrent("x.test/a")
			for _, name := range "abcbd" {
				if err := h.put("x.test/"+string(name), ""); err != nil {
					t.Fatal(err)
				}
			}
			for name, version := range map[string]int{"a": 1, "b": 1, "c": -1, "d": 1} {
				h.expectVersion("x.test/"+name, version)
			}
		})
	}
}

func TestBroadcastTables(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		amt, err := tpt.ParseAMT([]byte(amtXML))
		if err != nil {
			t.Fatal(err)
		}
		h.serve(segURL, hang)
		h.want(seg)
		if err := errors.Join(h.Put(seg, tpt.Bundle{AMT: amt}), h.put(seg, "")); err != nil {
			t.Fatal(err)
		}
		if r := h.result(); !r.Changed || r.Tables.TPT == nil || r.Tables.AMT != amt {
			t.Errorf("%+v", r)
		}
		if err := h.put(seg, ""); err != nil {
			t.Fatal(err)
		}
		h.expectRequests(time.Hour, 1)
		h.expectNoNews() // neither of the repeat nor of the abandoned fetch

		h.serve(segURL, tptXML(2, ""))
		h.want(seg + "?v=2")
		if r := h.result(); r.Tables.TPT.Version != 2 || r.Tables.AMT != amt {
			t.Errorf("a fetch displaced the broadcast's AMT: %+v", r)
		}
	})
}

func TestResetCancelsEverything(t *testing.T) {
	run(t, Config{Delay: func(d time.Duration) time.Duration { return d }}, func(h *harness) {
		h.serve(segURL, tptXML(1, `updatingTime="5"`))
		h.serve(segURL+"2", hang)
		h.SetCurrent(seg)
		for _, text := range []string{seg, seg + "2", seg + "3?s=9", seg + "4"} {
			h.want(text)
		}
		h.expectRequests(0, 3)
		h.Reset()
		h.expectRequests(time.Hour, 0)
		h.expectNoNews()
		h.expectVersion(seg, -1)
	})
}

func TestUseAfterClose(t *testing.T) {
	run(t, Config{}, func(h *harness) {
		h.serve(segURL, hang)
		h.want(seg)
		h.Close()
		h.want(seg)
		h.expectRequests(time.Hour, 1)
		if err := h.put(seg, ""); !errors.Is(err, net.ErrClosed) {
			t.Error(err)
		}
	})
}

func TestNoClientFetchesNothing(t *testing.T) {
	c := New(Config{})
	c.SetCurrent(seg)
	c.Want(trigger.Trigger{Locator: seg})
	if c.Pending(seg) || c.segments[0].cancel != nil {
		t.Error("a fetch is under way")
	}
	c.Close()
}
