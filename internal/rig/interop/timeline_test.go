//go:build interop

package interop

import (
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/dvbcss/timeline"
)

func TestTimelineWithNodeClient(t *testing.T) {
	tv := timeline.NewServer(timeline.Config{})
	defer tv.Close()
	server := httptest.NewServer(tv)
	defer server.Close()
	tv.SetContentID("dvb://233a.1004.1044")

	phone := startNode(t, "timeline-client.js", "ws"+strings.TrimPrefix(server.URL, "http"))
	phone.want("event", "unavailable")
	for _, step := range []struct {
		speed float64
		want  string
	}{{1, "1080000 x1"}, {0, "900000 x0"}, {-0.5, "810000 x-0.5"}} {
		if err := tv.Set(timeline.PTS, timeline.Timestamp{Ticks: 900000, At: 10e9, Speed: step.speed}); err != nil {
			t.Fatal(err)
		}
		phone.want("event", step.want)
	}
	tv.SetContentID("dvb://1.2.3")
	phone.want("event", "unavailable")
	_ = tv.Close()
	phone.want("event", "close 1001")
}
