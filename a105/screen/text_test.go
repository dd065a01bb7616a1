package screen_test

import (
	"encoding/json"
	"errors"
	"html"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

// wantLatest checks the text of a stream's latest trigger, and returns its XML.
func (b *bench) wantLatest(stream, text string) []byte {
	b.t.Helper()
	synctest.Wait()
	_, wire, _ := strings.Cut(b.call(screen.TriggerService, "GetLatest"+stream+"Trigger", ""), "=")
	if !strings.Contains(wire, `triggerString="`+html.EscapeString(text)+`"`) {
		b.t.Errorf("the %s stream has %s, want %s", stream, wire, text)
	}
	return []byte(wire)
}

// wantText checks what a phone's application is given, in Go and as JSON.
func wantText(t *testing.T, wire []byte, text string) {
	t.Helper()
	m, err := screen.Parse(wire)
	got, _ := m.(screen.Trigger)
	if err != nil || got.Text() != text {
		t.Fatalf("the phone read %q, %v; want %q", got.Text(), err, text)
	}
	var fields struct{ Trigger string }
	var again screen.Trigger
	data, err := json.Marshal(got)
	err = errors.Join(err, json.Unmarshal(data, &fields), json.Unmarshal(data, &again))
	if err != nil || fields.Trigger != text || !cmp.Equal(again, got) {
		t.Errorf("%s was read back as %+v, %v", data, again, err)
	}
}

func TestTriggerTextReachesPhonesAsItCame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, screen.Config{})
		for _, text := range []string{"tv.example/q?B=OK&S=10", "tv.example/q?v=001&m=00FF", "tv.example/q?t=3E8&e=01.1"} {
			b.ok(b.engine.Command(caption.Command{ID: caption.TDOTrigger, Data: []byte(text)}))
			wantText(t, b.wantLatest("Unfiltered", text), text)
		}
		const direct = "tv.example/app?c=show&m=0A"
		b.ok(b.engine.Command(caption.Command{ID: caption.DirectTrigger, Data: []byte(direct)}))
		wantText(t, b.wantLatest("Filtered", direct), direct)
	})
}

func TestEditedTriggerLosesItsSpelling(t *testing.T) {
	m, err := screen.Parse([]byte(`<Trigger triggerString="a.tv/b?m=0A"/>`))
	edited, _ := m.(screen.Trigger)
	edited.Trigger.MediaTime = time.Second
	if wire, _ := edited.Marshal(); err != nil || !strings.Contains(string(wire), `"a.tv/b?m=3e8"`) {
		t.Errorf("got %s, %v", wire, err)
	}
}

func TestAMTActivationOfALongLocatorIsSent(t *testing.T) {
	for length, terms := range map[int]string{40: "?e=1.1&t=3e8", 41: "?e=1.1", 46: "?e=1.1", 48: "?e=1.1&t=3e8"} {
		synctest.Test(t, func(t *testing.T) {
			b := newBench(t, screen.Config{})
			locator := "tv.example/" + strings.Repeat("q", length-len("tv.example/"))
			table, err := tpt.Parse([]byte(strings.Replace(benchTPT, "tv.example/q", locator, 1)))
			b.ok(err)
			amt, err := tpt.ParseAMT([]byte(`<AMT segmentId="` + locator + `"><Activation targetTDO="1" targetEvent="1" startTime="1000"/></AMT>`))
			b.ok(errors.Join(err, b.engine.LoadTPT(table), b.engine.LoadAMT(amt)))
			b.ok(b.engine.Command(caption.Command{ID: caption.TDOTrigger, Data: []byte(locator + "?m=0")}))
			time.Sleep(time.Second)
			wantText(t, b.wantLatest("Unfiltered", locator+terms), locator+terms)
		})
	}
}
