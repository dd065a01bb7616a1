//go:build interop

package interop

import (
	"net/http/httptest"
	"testing"

	"github.com/secondscreen/secondscreen/dvbcss/cii"
)

func TestNodeFollowsCII(t *testing.T) {
	server := cii.NewServer(cii.Config{})
	defer server.Close()
	web := httptest.NewServer(server)
	defer web.Close()
	base := "ws://" + web.Listener.Addr().String()
	state := cii.State{
		ContentID: "dvb://233a.1004.1044", PresentationStatus: cii.Okay, WCURL: "udp://:6677", TSURL: "/ts",
		Timelines: []cii.Timeline{{Selector: "urn:dvb:css:timeline:pts", UnitsPerTick: 1, UnitsPerSecond: 90000}},
	}
	if err := server.Set(state); err != nil {
		t.Fatal(err)
	}
	peer := startNode(t, "dvbcss-cii-client.js", base)
	sees := func(content string) {
		t.Helper()
		peer.want("content", content)
		peer.want("endpoints", "udp://127.0.0.1:6677 "+base+"/ts")
		peer.want("timelines", "urn:dvb:css:timeline:pts@90000/1")
	}
	sees("1.1 dvb://233a.1004.1044 final okay")

	state.ContentID, state.PresentationStatus = "", cii.Transitioning
	if err := server.Set(state); err != nil {
		t.Fatal(err)
	}
	sees("1.1 null null transitioning")

	_ = server.Close()
	peer.want("closed", "1001")
}
