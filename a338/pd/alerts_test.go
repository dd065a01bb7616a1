package pd_test

import (
	"errors"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

const osn = `<OnScreenMessageNotification><KeepScreenClear bsid='3' version='0'/></OnScreenMessageNotification>`

// item is an entry of alertList that was received when the bubble began.
func item(alertingType, xml string) string {
	return `{"alertingType":"` + alertingType + `","alertingFragment":"` + xml + `","receiveTime":"2000-01-01T00:00:00Z"}`
}

func alertingChange(items ...string) string {
	return `{"msgType":"alertingChange","alertList":[` + strings.Join(items, ",") + `]}`
}

func TestAlertsReachSubscribersOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{})
		subscriber, other := tv.connect(), tv.connect()
		subscriber.subscribe("alertingChange")
		other.subscribe("serviceChange")

		for _, text := range []string{"flood", "flood", "fire"} {
			must(t, tv.PublishAlerts([]byte(table(text))))
		}
		must(t, tv.PublishOSN([]byte(osn)))
		must(t, tv.PublishOSN([]byte(osn)))
		tv.ClearAlerts()
		tv.ClearAlerts()

		subscriber.expectNotify(alertingChange(item("AEAT", table("flood"))))
		subscriber.expectNotify(alertingChange(item("AEAT", table("fire"))))
		subscriber.expectNotify(alertingChange(item("OSN", osn)))
		subscriber.expectNotify(alertingChange(item("OSN", osn)))
		subscriber.expectNotify(alertingChange())
		subscriber.expectNothing()
		other.call("org.atsc.query.alerting", `{"alertingTypes":[]}`, `{"alertList":[]}`)
	})
}

func TestNewSubscriberGetsCurrentAlertsAfterItsResult(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{})
		expired := `<AEAT><AEA aeaId='a'><Header expires='1999-01-01T00:00:00-00:00'/></AEA></AEAT>`
		must(t, tv.PublishAlerts([]byte(expired)))
		must(t, tv.PublishOSN([]byte(osn)))
		time.Sleep(24 * time.Hour)

		p := tv.connect()
		p.subscribe("alertingChange")
		p.expectNotify(alertingChange(item("AEAT", expired), item("OSN", osn)))
		p.subscribe("alertingChange")
		p.expectNothing()
	})
}

func TestQueryAlertingSelectsByType(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{})
		must(t, tv.PublishOSN([]byte(osn)))
		must(t, tv.PublishAlerts([]byte(table("flood"))))
		aeatItem, osnItem := item("AEAT", table("flood")), item("OSN", osn)
		p := tv.connect()
		for params, want := range map[string]string{
			`{"alertingTypes":["AEAT"]}`:       aeatItem,
			`{"alertingTypes":["OSN"]}`:        osnItem,
			`{"alertingTypes":["OSN","AEAT"]}`: aeatItem + "," + osnItem,
			`{"alertingTypes":[]}`:             aeatItem + "," + osnItem,
			``:                                 aeatItem + "," + osnItem,
			`{"alertingTypes":["CAP"]}`:        "",
		} {
			p.call("org.atsc.query.alerting", params, `{"alertList":[`+want+`]}`)
		}
	})
}

func TestCorpusAlertsPassUnaltered(t *testing.T) {
	files := append(testenv.CorpusFiles(t, "atsc3/atsc-official/AEAT-*.xml"), testenv.CorpusFiles(t, "atsc3/aeat-libatsc3/*.xml")...)
	tv := startTV(t, pd.Config{})
	p := tv.connect()
	p.subscribe("alertingChange")
	pass := func(publish func([]byte) error, data []byte) {
		must(t, publish(data))
		if got, want := p.readAlert(), strings.TrimPrefix(string(data), "\ufeff"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	for _, file := range files {
		data, err := os.ReadFile(file)
		must(t, err)
		pass(tv.PublishAlerts, data)
	}
	pass(tv.PublishOSN, testenv.Corpus(t, "atsc3/atsc-official/ONSCREEN-Example-20170920.xml"))
}

func TestAlertsAreSentInUTF8(t *testing.T) {
	tv := startTV(t, pd.Config{})
	must(t, tv.PublishAlerts([]byte(`<?xml version="1.0" encoding="ISO-8859-1"?>`+table("inondaci\xf3n"))))
	p := tv.connect()
	p.subscribe("alertingChange")
	if got, want := p.readAlert(), `<?xml version="1.0" encoding="UTF-8"?>`+table("inondación"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestUnreadableAlertLeavesTheCurrentOne(t *testing.T) {
	tv := startTV(t, pd.Config{})
	must(t, tv.PublishAlerts([]byte(table("flood"))))
	p := tv.connect()
	p.subscribe("alertingChange")
	p.readAlert()
	for _, bad := range []string{"", "not XML", table("cut short")[:40], "<html/>", osn} {
		if tv.PublishAlerts([]byte(bad)) == nil {
			t.Errorf("PublishAlerts(%q) succeeded", bad)
		}
	}
	for _, bad := range []string{"", osn[:40], table("fire")} {
		if tv.PublishOSN([]byte(bad)) == nil {
			t.Errorf("PublishOSN(%q) succeeded", bad)
		}
	}
	p.expectNothing()
	p.send(request("org.atsc.query.alerting", ""))
	if got := p.readAlert(); got != table("flood") {
		t.Errorf("current table is %q", got)
	}
}

func TestAlertsMustFitInOneMessage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // No deadline passes while a busy machine works.
		tv := startPipedTV(t, pd.Config{})
		p := tv.connect()
		p.subscribe("alertingChange")
		largest := table(strings.Repeat("x", maxMessage-500))
		must(t, tv.PublishAlerts([]byte(largest)))
		if p.readAlert() != largest {
			t.Error("the notification altered the table")
		}
		if err := tv.PublishAlerts([]byte(table(strings.Repeat("x", maxMessage-400)))); !errors.Is(err, jsonrpc.ErrTooLarge) {
			t.Errorf("a larger table: %v", err)
		}
		if err := tv.PublishOSN([]byte(osn)); !errors.Is(err, jsonrpc.ErrTooLarge) {
			t.Errorf("an OSN beside the table: %v", err)
		}
		p.send(request("org.atsc.query.alerting", ""))
		if p.readAlert() != largest {
			t.Error("the query altered the table")
		}
	})
}

func TestSubscribingDuringAlertsMissesAndRepeatsNone(t *testing.T) {
	const last = 500
	tv := startTV(t, pd.Config{})
	phones := []*phone{tv.connect(), tv.connect(), tv.connect(), tv.connect()}
	var publisher sync.WaitGroup
	defer publisher.Wait()
	publisher.Go(func() {
		for i := range last + 1 {
			if err := tv.PublishAlerts([]byte(table(strconv.Itoa(i)))); err != nil {
				t.Error(err)
			}
		}
	})
	for _, p := range phones {
		p.subscribe("alertingChange")
	}
	for _, p := range phones {
		n := 0
		for first := p.readAlert(); n <= last && first != table(strconv.Itoa(n)); {
			n++
		}
		for n++; n <= last; n++ {
			if got := p.readAlert(); got != table(strconv.Itoa(n)) {
				t.Fatalf("got %s, want table %d", got, n)
			}
		}
		p.expectNothing()
	}
}
