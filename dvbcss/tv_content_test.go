package dvbcss_test

import (
	"testing"

	"github.com/secondscreen/secondscreen/dvbcss"
)

func TestTVRollsBackATimelineThatItCannotAnnounce(t *testing.T) {
	const selector = "frames" // CSS-CII wants a URI, while CSS-TS takes any text.
	r := newTVRig(t, dvbcss.Config{})
	r.ok(r.SetContent(dvbcss.Content{ID: "dvb://1.2.3"}))
	if err := r.SetTimeline(dvbcss.Timeline{Selector: selector, Rate: frameRate}); err == nil {
		t.Fatal("the selector was accepted")
	}
	if got := r.timeline("", selector); got.Available {
		t.Errorf("the refused timeline is served: %+v", got)
	}
}
