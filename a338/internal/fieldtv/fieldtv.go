// Package fieldtv imitates, for tests, what a companion meets in a real home: a
// receiver that departs from A/338 as a known Android one does, and a network
// tuner that advertises itself as a Primary Device and offers no endpoint.
//
// Both write literal bytes, so that they share no mistake with the SDK. The
// receiver's departures are these:
//
//   - It answers only a search for exactly the Primary Device type.
//   - Its LOCATION has no scheme, and its reply has no EXT and an odd DATE.
//   - Its description is empty, and its Application-URL already ends in /ATSC.
//   - Its application information has no namespace and says RUNNING.
//   - It grants four notification types, takes "All" for none, and refuses
//     launchParams.
//   - It sends no current table on subscribing, and takes an empty list of
//     alerting types for none.
//   - A request that it cannot read gets code -1, with id -1 if it read none.
//   - It announces only the alerts and guide URLs that are new. It says nothing
//     when the last alert drops out; for the rest, see [Version].
//     The real one announces guide URLs only to the broadcaster's application;
//     see [TV.WithholdGuideChanges].
//   - It answers queries about playback, but never announces it.
package fieldtv

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync"
	"testing"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// The identities of the two devices.
const (
	UDN      = "uuid:5f0c1d2e-7a41-4b6c-9d38-0e1f2a3b4c5d"
	TunerUDN = "uuid:9b7e6c54-3d21-4f0a-8c19-6d5e4f3a2b1c"
)

// A Version is one build of the receiver.
type Version int

const (
	// Original sends one fragment for each new alert, all equal, and an empty
	// list when an alert drops out and another stays.
	Original Version = iota
	// Fork sends one fragment, and nothing when an alert drops out.
	Fork
	// Edition2017 is like Fork, but gives alerts by URL as A/344:2017 9.2.9 does.
	Edition2017
)

// A TV is the receiver, with the tuner beside it.
type TV struct {
	Network       discovery.Network // loopback, and the private group where both answer
	Location      string            // of the receiver's description, as advertised: no scheme
	WSURL         string
	TunerLocation string

	mu        sync.Mutex
	service   string
	version   Version
	aeat      string
	alerts    []string // the AEA elements of aeat
	files     []string // the tables given by URL
	guide     []string
	withheld  bool              // guide changes are not granted
	playback  map[string]string // the result of each query
	announced map[string]bool   // guide URLs
	sessions  map[*session]struct{}
}

// Start runs both devices on loopback until the test ends.
func Start(t testing.TB) *TV {
	t.Helper()
	tv := &TV{
		Network:   discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}},
		aeat:      "<AEAT></AEAT>",
		announced: make(map[string]bool),
		sessions:  make(map[*session]struct{}),
	}
	tv.WSURL = "ws://" + serve(t, "/atscCD", tv.converse(t)) + "/atscCD"
	tv.Location = serve(t, "/", tv.describe)
	tv.TunerLocation = "http://" + serve(t, "/atsc3/device.xml", describeTuner) + "/atsc3/device.xml"
	tv.answerSearches(t)
	return tv
}

// serve serves h on a port of its own, and returns the host and port.
func serve(t testing.TB, pattern string, h http.HandlerFunc) string {
	mux := http.NewServeMux()
	mux.Handle(pattern, h)
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func (tv *TV) describe(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Path {
	case "/":
		w.Header().Set("Application-URL", "http://"+r.Host+"/applications/ATSC")
	case "/applications/ATSC":
		fmt.Fprintf(w, `<service><name>ATSC</name><options allowStop="false"/><state>RUNNING</state><additionalData>`+
			`<X_ATSC_App2AppURL></X_ATSC_App2AppURL><X_ATSC_WSURL>%s</X_ATSC_WSURL><X_ATSC_UserAgent></X_ATSC_UserAgent>`+
			`</additionalData></service>`, tv.WSURL)
	case "/aeat":
		tv.serveTable(w, r)
	default:
		http.NotFound(w, r)
	}
}

func describeTuner(w http.ResponseWriter, _ *http.Request) {
	_, _ = io.WriteString(w, `<?xml version="1.0"?><root xmlns="urn:schemas-upnp-org:device-1-0"><device>`+
		`<deviceType>`+primaryDevice+`</deviceType><friendlyName>Network tuner</friendlyName>`+
		`<UDN>`+TunerUDN+`</UDN></device></root>`)
}
