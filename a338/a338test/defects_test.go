package a338test_test

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/secondscreen/secondscreen/a338/a338test"
)

func TestEachCheckCatchesItsDefect(t *testing.T) {
	t.Parallel()
	tests := []struct{ fails, pattern, replacement string }{
		{"search", `(?s)^HTTP.*\nST: urn:schemas-atsc.*`, "-"},
		{"search-dial", `(?s)^HTTP.*\nST: urn:dial.*`, "-"},
		{"advertisement", `(?s)^NOTIFY.*`, "-"},
		{"advertisement", `(ssdp:alive\r\n)CACHE.*\n`, "$1"},
		{"search-headers", `EXT:\r\n`, ""},
		{"search-headers advertisement", `uuid:1:`, ""},
		{"search-date", `EXT:`, "EXT:\r\nDATE: today"},
		{"search-location", `LOCATION: http://`, "LOCATION: "},
		{"description", `</root>`, ""},
		{"description", `<UDN>uuid:`, "<UDN>"},
		{"application-url", `^Application-Url: .*`, ""},
		{"application-url", `^Application-Url: .*`, "$0/ATSC"},
		{"app-info", `^Application-Url: .*`, "$0/elsewhere"},
		{"app-info", `<name>ATSC`, "<name>HbbTV"},
		{"app-namespace", `xmlns="urn:dial[^"]*"`, ""},
		{"app-state", `>running<`, ">RUNNING<"},
		{"app2app-url", `>ws://[^<]*/app2app/`, ">"},
		{"ws-url", `ws(://[^<]*/companion)`, "http$1"},
		{"cross-origin", `^Access-Control-Allow-Origin: .*`, ""},
		{"websocket", `/a338/companion`, "/a338/nothing"},
		{"response", `^(.*"id":)338(.*"result".*)`, `$1"338"$2`},
		{"response", `^(.*"id":338.*)("result".*)`, `$1"error":null,$2`},
		{"response", `^.*"id":338.*"result".*`, `binary $0`},
		{"no-response", `"2.0",("method":"org.atsc.query.service"})`, `"2.0","id":null,$1`},
		{"unknown-property", `"futureProperty":true`, `"msgType":0`},
		{"unknown-method", `-32601`, "-1"},
		{"parse-error", `-32700`, "-1"},
		{"parse-error", `"id":null(.*-32700)`, `"id":-1$1`},
		{"invalid-request", `"id":null,(.*-32600)`, "$1"},
		{"query-service", `("result":\{"service":)"[^"]*"`, "${1}5"},
		{"query-guide", `("result".*)sgUrl`, "${1}sgURL"},
		{"query-alerts", `("result".*"alertingFragment":")`, "${1}H4sI"},
		{"query-media-time", `("result":\{"currentTime":)(\d+)`, `$1"$2"`},
		{"query-playback-state", `("result":\{"playbackState":)\d`, `$1"PAUSED"`},
		{"query-playback-rate", `("result":\{)"playbackRate"`, `$1"rate"`},
		{"query-wall-clock", `("wallClock":"[\d-]+)T`, "$1 "},
		{"query-all-alerts", `"alertingTypes":\[\]`, `"alertingTypes":["OSN"]`},
		{"subscribe", `("params":\{"msgType":\["serviceChange"),"serviceGuideChange"`, "$1"},
		{"subscribe-all", `\["All"\]`, "[]"},
		{"subscribe-empty", `"params":\{"msgType":\[\]`, `"params":{"msgType":["All"]`},
		{"subscribe-launch", `"launchParams":`, `"msgType":`},
		{"unsubscribe", `org.atsc.unsubscribe`, "org.atsc.unknown"},
		{"event-streams", `eventStream.unsubscribe`, "unknown"},
		{"current-alert", `(notify.*"alertList":)\[.*aeaId=\\"3\\".*\]`, "$1[]"},
		{"notify-service", `^\{(.*"msgType":"serviceChange")`, `{"id":0,$1`},
		{"notify-guide", `(notify.*)urlList`, "${1}urls"},
		{"notify-alerts", `(notify.*)"AEAT"`, `$1"aeat"`},
		{"notify-media-time", `(notify.*"currentTime":)`, "$1-"},
		{"notify-playback-state", `(notify.*"playbackState":)\d`, `$1"ENDED"`},
		{"notify-playback-rate", `notify(.*"playbackRate")`, "notification$1"},
		{"notify-event", `eventStream.event`, "notify"},
		{"media", `("result".*)maps/flood`, "${1}maps/absent"},
		{"media", `^flood map$`, "flood"},
		{"broadcaster", `query.companionDevices`, "unknown"},
		{"companions", `"cdOs"`, `"os"`},
		{"companions", `(companionDevices","params":)\{\}`, `$1{"includeWsEndpoints":true}`},
		{"companions-id", `^.*"id":(\d+).*"includeWsEndpoints":false.*`, `answer {"jsonrpc":"2.0","id":$1,"result":{"launchers":[{"id":99,"cdOs":"unknown"}]}}`},
		{"companions-endpoints", `("remoteEndpointUrl":"[^"]*)/"`, `$1"`},
		{"launch", `"result":\{\}`, `"result":{"launched":true}`},
		{"launch-request", `(cdApp.launch.*)"html"`, `$1"native"`},
		{"launch-refused", `"error":\{"code":-201[^}]*\}`, `"result":{}`},
		{"launch-gone", `"code":-203`, `"code":-32602`},
		{"relay-pairing", `^pairingcompleted$`, "paired"},
		{"relay-messages", `^third$`, "binary $0"},
		{"relay-messages", `(?s)^.. second$`, ""},
		{"relay-endpoints", `^(/app2app/.*\.)([12])([12])$`, "$1$3$2"},
		{"relay-close", `^closed /app2app/.*`, "left open"},
		{"relay-close", `^closed /.+/app2app/.*`, "left open"},
		{"auto-launch", `(launchParams.*)"html"`, `$1"native"`},
		{"auto-launch-alert", `(notify.*"alertList":)\[.*aeaId=\\"11\\".*\]`, "$1[]"},

		// What the standard allows.
		{"", `"name":"A/338 checker \w+",`, ""},
		{"", `("launchers":\[\{"id":)(\d+)`, `$1"$2"`},
		{"", `uuid:1:`, "uuid:1::"},
		{"", `dial-multiscreen-org:schemas`, "dialmultiscreenorg:schemas"},
		{"", `encoding="(?i:UTF-8)"`, `encoding="UTF8"`},
		{"", `"result":\{"wallClock":"[^"]*"\}`, `"error":{"code":-3,"message":"System in standby"}`},
	}

	needsBroadcaster := regexp.MustCompile(`^(broadcaster|companions|launch|relay|$)`)

	// The first three wait out the search, so they run beside the others.
	var wg sync.WaitGroup
	caught := make(map[string]bool)
	for i, test := range tests {
		caught[test.fails] = true
		run := func() {
			t.Run(fmt.Sprint(i, " ", test.fails), func(t *testing.T) {
				cfg := broken(t, defect{test.pattern, test.replacement})
				if !needsBroadcaster.MatchString(test.fails) {
					cfg.BroadcasterURL = "" // That saves a third of the connections.
				}
				report := checkOne(t, cfg)
				expect(t, report, a338test.Fail, test.fails)
				if report.Failed() != (test.fails != "") {
					t.Errorf("Failed() = %v", report.Failed())
				}
			})
		}
		if i < 3 {
			wg.Go(run)
		} else {
			run()
		}
	}
	wg.Wait()

	for _, r := range checkOne(t, broken(t, defect{})).Results {
		if r.Status != a338test.Pass || len(r.Messages) == 0 {
			t.Errorf("with no defect, %s is %s with %d messages: %s", r.Name, r.Status, len(r.Messages), r.Reason)
		}
		if !caught[r.Name] {
			t.Errorf("no defect fails just %s", r.Name)
		}
	}
}

func TestTranscriptIsBounded(t *testing.T) {
	cfg := broken(t, defect{`("result":\{"service":")`, "${1}" + strings.Repeat("é", 5000)})
	r := result(t, checkOne(t, cfg), "query-service")
	if got := r.Messages[1].Text; r.Status != a338test.Pass || len(got) > 4200 || !strings.HasSuffix(got, "bytes in all)") {
		t.Errorf("%s with a message of %d bytes", r.Status, len(got))
	}
}
