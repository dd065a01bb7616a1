package cd_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/internal/fieldtv"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// tableOf returns one AEAT with an alert for each word of ids.
func tableOf(ids string) string {
	var tables string
	for id := range strings.FieldsSeq(ids) {
		tables += table(id)
	}
	return "<AEAT>" + strings.NewReplacer("<AEAT>", "", "</AEAT>", "").Replace(tables) + "</AEAT>"
}

func TestFieldReceiverThatSendsDifferences(t *testing.T) {
	t.Parallel()
	for _, version := range []fieldtv.Version{fieldtv.Original, fieldtv.Fork, fieldtv.Edition2017} {
		t.Run(fmt.Sprint("version ", version), func(t *testing.T) {
			tv := fieldtv.Start(t)
			tv.SetVersion(version)
			tv.SetAlerts(tableOf("a"))
			c := dial(t, cd.Device{WSURL: tv.WSURL}, nil)
			alerts := get(t, c.Alerts)
			expectAlerts(t, alerts, "a")
			for _, ids := range []string{"a b", "a b c d", "a c d", "a c e", "f g"} {
				tv.SetAlerts(tableOf(ids))
				if ids == "a c d" && version != fieldtv.Original {
					continue // it says nothing
				}
				got := get(t, alerts.Next)
				check(t, got.Err)
				equal(t, got.XML, tableOf(ids))
				equal(t, len(got.Alerts), len(strings.Fields(ids)))
			}
			equal(t, get(t, c.QueryAlerts).XML, tableOf("f g"))
		})
	}
}

func TestAlertThatDropsOutSilentlyIsNoticed(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on(queryAlerts, result("{"+alertList(tableOf("a b"))+"}"))
		alerts := lasting(t, tv.dial(nil).Alerts)
		expectAlerts(t, alerts, "a b")
		for _, ids := range []string{"b", ""} {
			tv.on(queryAlerts, result("{"+alertList(tableOf(ids))+"}"))
			time.Sleep(time.Minute)
			expectAlerts(t, alerts, ids)
		}
		tv.asked(queryAlerts)
		time.Sleep(time.Hour)
		equal(t, len(tv.asked(queryAlerts)), 0)
	})
}

func TestNoAnswerIsNoAllClear(t *testing.T) {
	for name, answer := range map[string][]string{"silence": nil, "refusal": {refusal(-1)}, "nonsense": {result(`{"alertList":5}`)}} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, tv *scriptedTV) {
				alerts := lasting(t, tv.dial(nil).Alerts)
				tv.on(queryAlerts, answer...)
				start := time.Now()
				tv.send(alerting(table("a")))
				expectAlerts(t, alerts, "a")
				equal(t, time.Since(start), 0)
				tv.send(alerting(table("b")))
				expectAlerts(t, alerts, "a b")
				equal(t, time.Since(start) <= time.Second, true)
				tv.send(alerting())
				time.Sleep(10 * time.Second)
				expectNothing(t, alerts)
			})
		})
	}
}

func TestDifferenceThatOvertakesTheFirstAnswer(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		both := result("{" + alertList(tableOf("a b")) + "}")
		tv.on(queryAlerts, both)
		tv.change(func() { tv.once = map[string][]string{queryAlerts: {alerting(table("b")), both}} })
		expectAlerts(t, lasting(t, tv.dial(nil).Alerts), "b", "a b")
	})
}

func TestWholeTablesReadLateComeAsTheyWereSent(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		docs := []string{table("a"), table("b"), "", tableOf("a b"), table("c"), table("a")}
		var frames []string
		for _, doc := range docs {
			frames = append(frames, strings.Replace(alerting(doc), alertList(""), alertList(), 1))
		}
		alerts := lasting(t, tv.dial(nil).Alerts)
		last := result("{" + alertList(table("a")) + "}")
		tv.on(queryAlerts, append(frames[2:], last)...)
		tv.send(frames[0], frames[1])
		for _, doc := range docs {
			equal(t, get(t, alerts.Next).XML, doc)
		}
		expectNothing(t, alerts)
	})
}

// Without the offer of receipts, our TV sends whole tables with no tag.
func TestUntaggedWholeTablesComeOnceInOrder(t *testing.T) {
	t.Parallel()
	tv, err := pd.New(pd.Config{Name: "Den"})
	check(t, err)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Header.Del("Secondscreen-Receipts")
		tv.ServeHTTP(w, r)
	}))
	defer server.Close()
	defer tv.Close()
	dev, err := cd.Describe(testenv.Context(t), server.URL+pd.DescriptionPath, nil)
	check(t, err)
	alerts := get(t, dial(t, dev, nil).Alerts)

	random, docs := rand.New(rand.NewPCG(1, 2)), []string{tableOf("a"), tableOf("b"), tableOf("a b"), tableOf("b c"), ""}
	last := ""
	for range 100 {
		var burst []string
		for range 1 + random.IntN(20) {
			doc := docs[random.IntN(len(docs))]
			if doc == "" {
				tv.ClearAlerts()
			} else {
				check(t, tv.PublishAlerts([]byte(doc)))
			}
			if doc != last {
				burst, last = append(burst, doc), doc
			}
		}
		for _, doc := range burst {
			equal(t, get(t, alerts.Next).XML, doc)
		}
	}
}

func TestAlertURLsObeyTheURLRules(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		var hosts []string
		tv.serve(func(w http.ResponseWriter, r *http.Request) {
			tv.change(func() { hosts = append(hosts, r.Host) })
			fmt.Fprint(w, table("a"))
		})
		alerts := lasting(t, tv.dial(nil).Alerts)
		for _, item := range []string{`"OSN","alertingUrl":"/osn"`, `"AEAT","alertingUrl":"/aeat"`, `"AEAT","alertingUrl":"http://other.example/aeat"`} {
			tv.send(notify("alertingChange", `"urlList":[{"alertingType":`+item+`}]`))
		}
		expectAlerts(t, alerts, "a")
		wantError(t, get(t, alerts.Next).Err, discovery.ErrURLRefused)
		tv.change(func() { equal(t, hosts, []string{"tv.example"}) })
	})
}

func guideURLs(list []a338.GuideURL) string {
	var urls []string
	for _, u := range list {
		urls = append(urls, u.URL)
	}
	return strings.Join(urls, " ")
}

func TestFieldReceiverThatAnnouncesOnlyNewGuideURLs(t *testing.T) {
	t.Parallel()
	tv := fieldtv.Start(t)
	tv.SetGuide("/a")
	guide := get(t, dial(t, cd.Device{WSURL: tv.WSURL}, nil).GuideURLs)
	equal(t, guideURLs(get(t, guide.Next)), "/a")
	for _, urls := range []string{"/a /b", "/b /c", "/d"} {
		tv.SetGuide(strings.Fields(urls)...)
		got, err := guide.Next(testenv.Context(t))
		check(t, err)
		equal(t, guideURLs(got), urls)
	}
}

func TestWholeGuideListIsNotFetchedTwice(t *testing.T) {
	const queryGuide = "org.atsc.query.serviceGuideUrls"
	list := func(urls string) string {
		var items []string
		for u := range strings.FieldsSeq(urls) {
			items = append(items, `{"sgType":"Schedule","sgUrl":"`+u+`"}`)
		}
		return `"urlList":[` + strings.Join(items, ",") + `]`
	}
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on(queryGuide, result("{"+list("/a")+"}"))
		guide := lasting(t, tv.dial(nil).GuideURLs)
		tv.on(queryGuide, refusal(-1))
		tv.asked(queryGuide)
		for _, step := range []struct {
			announced, want string
			queries         int
		}{
			{"/a /b", "/a /b", 0},
			{"/c", "/a /b /c", 1},
			{"/c /d", "/c /d", 0},
			{"/e", "/e", 0},
			{"", "", 0},
		} {
			tv.send(notify("serviceGuideChange", list(step.announced)))
			synctest.Wait()
			equal(t, guideURLs(get(t, guide.Next)), step.want)
			equal(t, len(tv.asked(queryGuide)), step.queries)
		}
	})
}

func TestTablesByURLAreBounded(t *testing.T) {
	for _, c := range []struct{ urls, padding, want int }{{65, 0, 64}, {9, 500_000, 8}} {
		inBubble(t, func(t *testing.T, tv *scriptedTV) {
			tv.serve(func(w http.ResponseWriter, r *http.Request) {
				fmt.Fprint(w, table(r.URL.Path[1:]), strings.Repeat(" ", c.padding))
			})
			var items []string
			for i := range c.urls {
				items = append(items, fmt.Sprintf(`{"alertingType":"AEAT","alertingUrl":"/%d"}`, i))
			}
			alerts := lasting(t, tv.dial(nil).Alerts)
			tv.send(notify("alertingChange", `"urlList":[`+strings.Join(items, ",")+`]`))
			if got := get(t, alerts.Next); got.Err == nil || len(got.Alerts) != c.want {
				t.Errorf("got %d alerts and the error %v; want %d and an error", len(got.Alerts), got.Err, c.want)
			}
		})
	}
}

func TestKeptTablesAreBounded(t *testing.T) {
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		tv.on(queryAlerts, refusal(-1))
		alerts := lasting(t, tv.dial(nil).Alerts)
		for _, want := range []string{"a", "ab", "abc", "abcd", "abcde", "bcdef"} {
			tv.send(alerting(table(want[len(want)-1:]) + strings.Repeat(" ", 1_000_000)))
			expectAlerts(t, alerts, strings.Join(strings.Split(want, ""), " "))
		}
	})
}
