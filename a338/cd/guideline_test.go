package cd_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func urlList(url string) string { return `"urlList":[{"sgType":"Service","sgUrl":"` + url + `"}]` }

// trickle sends a message in pieces of 8 kB, one each second.
func trickle(ctx context.Context, conn *websocket.Conn, message string) error {
	w, err := conn.Writer(ctx, websocket.MessageText)
	for text := strings.NewReader(message); err == nil && text.Len() > 0; time.Sleep(time.Second) {
		_, err = io.Copy(w, io.LimitReader(text, 8000))
	}
	if err != nil {
		return err
	}
	return w.Close()
}

func TestSlowGuideAnswerHoldsUpNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on(queryGuide)
		c := tv.dial(nil)
		main := tv.current()
		var urls []a338.GuideURL
		failed := make(chan error)
		go func() {
			var err error
			urls, err = c.QueryGuideURLs(t.Context(), "")
			failed <- err
		}()
		synctest.Wait()
		long := strings.Repeat("x", 1e6)
		go func() {
			if err := trickle(t.Context(), tv.current(), `{"jsonrpc":"2.0","id":1,"result":{`+urlList(long)+`}}`); err != nil {
				t.Error(err)
			}
		}()

		time.Sleep(time.Minute)
		start := time.Now()
		alerts := lasting(t, c.Alerts)
		check(t, main.Write(t.Context(), websocket.MessageText, []byte(alerting(table("a")))))
		for len(get(t, alerts.Next).Alerts) == 0 {
			t.Log("no table yet")
		}
		if took := time.Since(start); took > 2*time.Second {
			t.Errorf("the alert took %v", took)
		}
		check(t, <-failed)
		equal(t, len(urls[0].URL), len(long))

		// Short messages are no sign of an answer.
		start = time.Now()
		go func() {
			for range 8 {
				time.Sleep(time.Second)
				tv.send(notify("serviceGuideChange", urlList("/a")))
			}
		}()
		_, err := c.QueryGuideURLs(t.Context(), "")
		wantError(t, err, context.DeadlineExceeded)
		equal(t, time.Since(start), 10*time.Second)
	})
}

func TestGuideFromATVThatAllowsOneConnection(t *testing.T) {
	for _, habit := range []string{"refuses", "stalls", "hangs up", "ousts", "evicts later"} {
		t.Run(habit, func(t *testing.T) {
			inBubble(t, func(t *testing.T, tv *scriptedTV) {
				tv.on(queryGuide, result("{"+urlList("/a")+"}"))
				tv.pipes = testenv.ServePipes(t, oneAtATime(tv, habit))
				c := tv.dial(nil)
				main := tv.current()
				alerts, guide := lasting(t, c.ActiveAlerts), lasting(t, c.GuideURLs)
				equal(t, get(t, guide.Next)[0].URL, "/a")
				if habit == "evicts later" {
					time.Sleep(5 * time.Second)
					tv.drop()
					tv.change(func() { tv.conn = main })
				}

				time.Sleep(10 * time.Minute)
				tv.on(queryGuide, result("{"+urlList("/b")+"}"))
				tv.send(notify("serviceGuideChange", urlList("/b")))
				tv.publish(table("a"))
				synctest.Wait()
				equal(t, get(t, guide.Next)[0].URL, "/b")
				equal(t, len(get(t, alerts.Next)), 1)
				if habit != "evicts later" {
					urls, err := c.QueryGuideURLs(t.Context(), "")
					check(t, err)
					equal(t, urls[0].URL, "/b")
				}
				tv.change(func() { equal(t, len(tv.offers) <= 3, true) })
			})
		})
	}
}

// oneAtATime serves tv, with the given habit towards a second connection.
func oneAtATime(tv *scriptedTV, habit string) http.HandlerFunc {
	var mu sync.Mutex
	open := 0
	count := func(n int) int {
		mu.Lock()
		defer mu.Unlock()
		open += n
		return open
	}
	return func(w http.ResponseWriter, r *http.Request) {
		defer count(-1)
		if count(1) > 1 {
			switch habit {
			case "refuses":
				w.WriteHeader(http.StatusServiceUnavailable)
				return
			case "stalls":
				<-r.Context().Done()
				return
			case "hangs up":
				if conn, err := websocket.Accept(w, r, nil); err == nil {
					_ = conn.CloseNow()
				}
				return
			case "ousts":
				tv.drop()
			}
		}
		tv.ServeHTTP(w, r)
	}
}

func TestGuideIsFollowedAcrossAnOutage(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on(queryGuide, result("{"+urlList("/a")+"}"))
		c := tv.dial(nil)
		main := tv.current()
		guide := lasting(t, c.GuideURLs)
		equal(t, get(t, guide.Next)[0].URL, "/a")
		time.Sleep(5 * time.Second)
		tv.on(queryGuide, result("{"+urlList("/b")+"}"))
		_ = main.CloseNow()
		equal(t, get(t, guide.Next)[0].URL, "/b")
		tv.change(func() { equal(t, len(tv.offers), 4) })

		check(t, c.Close())
		_, err := guide.Next(t.Context())
		wantError(t, err, io.EOF)
	})
}

func TestGuideForLaunchStaysOnTheMainConnection(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		cfg := launching(t)
		cfg.LaunchOn = []a338.MsgType{a338.MsgServiceGuideChange}
		lasting(t, tv.dial(cfg).GuideURLs)
		if got := <-tv.requests; !strings.Contains(got, "launchParams") || !strings.Contains(got, "serviceGuideChange") {
			t.Errorf("the TV got %s", got)
		}
		tv.change(func() { equal(t, len(tv.offers), 1) })
	})
}

func TestWholeGuideIsAskedForByService(t *testing.T) {
	docs := map[string]string{}
	lists := map[string][]a338.GuideURL{}
	var all []a338.GuideURL
	for _, s := range []string{"a", "b", "c"} {
		docs[s] = fmt.Sprintf(`<Service id="%s" version="1" globalServiceID="tag:%[1]s"/>`, s)
		docs["late-"+s] = fmt.Sprintf(`<Content id="late-%s" version="1"><ServiceReference idRef="%[1]s"/></Content>`, s)
		lists["tag:"+s] = []a338.GuideURL{{Type: a338.GuideService, URL: "/" + s}, {Type: a338.GuideContent, URL: "/late-" + s}}
		lists[""] = append(lists[""], lists["tag:"+s][0])
		all = append(all, lists["tag:"+s]...)
	}
	for name, tc := range map[string]struct {
		list    func(service string) []a338.GuideURL
		queries int
	}{
		"cut":            {func(service string) []a338.GuideURL { return lists[service] }, 4},
		"filter ignored": {func(string) []a338.GuideURL { return all }, 2},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, tv *scriptedTV) {
				fetched := tv.serveGuide(docs)
				tv.answer = func(params json.RawMessage) string {
					var query a338.GuideQuery
					_ = json.Unmarshal(params, &query) // there may be none
					list, _ := json.Marshal(a338.GuideURLs{URLs: tc.list(query.Service)})
					return result(string(list))
				}
				guide, err := tv.dial(nil).Guide(t.Context(), "")
				check(t, err)
				equal(t, len(guide.Fragments()), len(docs))
				equal(t, fetched(), "a b c late-a late-b late-c")
				equal(t, len(tv.asked(queryGuide)), tc.queries)
			})
		})
	}
}

func TestGuideTooLargeForOneListArrivesWhole(t *testing.T) {
	t.Parallel()
	const services, each, idSize = 4, 600, 1000 // a list names each ID twice
	var docs [][]byte
	for s := range services {
		docs = append(docs, fmt.Appendf(nil, `<Service id="s%d" version="1" globalServiceID="tag:%[1]d"/>`, s))
		for i := range each {
			docs = append(docs, fmt.Appendf(nil, `<Content id="%0*d" version="1"><ServiceReference idRef="s%d"/></Content>`, idSize, s*each+i, s))
		}
	}
	network := loopback(t)
	check(t, runTV(t, pd.Config{Network: network}).LoadGuide(docs...))
	_, c := findAndDial(t, &cd.Config{Network: network})
	urls, err := c.QueryGuideURLs(t.Context(), "")
	check(t, err)
	equal(t, len(urls) < len(docs), true)
	guide, err := c.Guide(t.Context(), "")
	check(t, err)
	equal(t, len(guide.Fragments()), len(docs))
}
