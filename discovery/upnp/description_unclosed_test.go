package upnp_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/discovery/upnp"
)

const closedXML = `<root xmlns="urn:schemas-upnp-org:device-1-0">
<specVersion><major>1</major><minor>1</minor></specVersion>
<device><deviceType>urn:x:device:TV:1</deviceType><friendlyName>Den TV</friendlyName>
<manufacturer>M</manufacturer><modelName>N</modelName><modelURL></modelURL><v:Extra xmlns:v="urn:v">e</v:Extra>
<iconList><icon><mimetype>image/png</mimetype><width>1</width><height>2</height><depth>8</depth><url>/i</url></icon></iconList>
<serviceList>
<service><serviceType>urn:x:service:A:1</serviceType><serviceId>urn:x:serviceId:A</serviceId><SCPDURL>/a</SCPDURL><controlURL>/ca</controlURL></service>
<service><serviceType>urn:x:service:B:1</serviceType><serviceId>urn:x:serviceId:B</serviceId><SCPDURL>/b</SCPDURL><controlURL>/cb</controlURL></service>
</serviceList>
<deviceList><device><deviceType>urn:x:device:Tuner:1</deviceType><friendlyName>Tuner</friendlyName>
<manufacturer>M</manufacturer><modelName>T</modelName><UDN>uuid:2</UDN></device></deviceList>
<UDN>uuid:1</UDN></device></root>`

func TestAnyOneUnclosedTagLosesNothing(t *testing.T) {
	want, err := upnp.ParseDescription([]byte(closedXML))
	if err != nil || want.Validate() != nil {
		t.Fatal(err, want.Validate())
	}
	want.Raw = nil
	for _, at := range regexp.MustCompile(`</[^>]*>`).FindAllStringIndex(closedXML, -1) {
		before, tag, after := closedXML[:at[0]], closedXML[at[0]:at[1]], closedXML[at[1]:]
		faulty := []string{"", strings.Replace(tag, ">", "x>", 1), "</br>" + tag}
		if after != "" {
			faulty = append(faulty, strings.TrimSuffix(tag, ">"))
		}
		for _, instead := range faulty {
			got, err := upnp.ParseDescription([]byte(before + instead + after))
			if err != nil {
				t.Errorf("%q for %s: %v", instead, tag, err)
				continue
			}
			if err := got.Validate(); err == nil || !strings.Contains(err.Error(), "not well formed: line ") {
				t.Errorf("%q for %s: Validate = %v", instead, tag, err)
			}
			if _, err := got.Marshal(); err != nil {
				t.Errorf("%q for %s: %v", instead, tag, err)
			}
			got.Raw = nil
			if diff := cmp.Diff(want, got); diff != "" {
				t.Errorf("%q for %s (-want +got):\n%s", instead, tag, diff)
			}
		}
	}
}

func TestDescriptionCutShortIsRefused(t *testing.T) {
	doc, _, _ := strings.Cut(closedXML, "1</UDN>")
	if d, err := upnp.ParseDescription([]byte(doc)); err == nil {
		t.Errorf("read the UDN as %q", d.Device.UDN)
	}
}

func TestFetchLogsAnUnclosedTag(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, strings.Replace(closedXML, "</friendlyName>", "", 1))
	}))
	defer server.Close()
	var log strings.Builder
	logger := slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	d, _, err := upnp.FetchDescription(t.Context(), server.URL, &upnp.FetchConfig{Logger: logger})
	if err != nil || d.Device.FriendlyName != "Den TV" || !strings.Contains(log.String(), "<friendlyName> of line 3") {
		t.Errorf("got %+v, %v, and logged %q", d, err, &log)
	}
}
