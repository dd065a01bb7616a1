package discovery_test

import (
	"fmt"
	"net/http"
	"testing"
	"testing/synctest"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestBoxRestsOnTheMarkElseTheAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		marks := map[string]string{
			"/marked":  `<X_box xmlns="urn:secondscreen:host"> AB-12 </X_box>`,
			"/empty":   `<X_box xmlns="urn:secondscreen:host"/>`,
			"/foreign": `<X_box xmlns="urn:other">AB-12</X_box>`,
		}
		client := testenv.ServePipes(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprintf(w, `<root xmlns="urn:schemas-upnp-org:device-1-0"><device><UDN>uuid:a</UDN>%s</device></root>`, marks[r.URL.Path])
		}))
		for location, want := range map[string]string{
			"http://192.0.2.1/marked":      "uuid:ab-12",
			"http://192.0.2.2/marked":      "uuid:ab-12",
			"http://192.0.2.1:81/empty":    "addr:192.0.2.1",
			"http://192.0.2.1:82/foreign":  "addr:192.0.2.1",
			"http://TV.example:83/nothing": "addr:tv.example",
		} {
			d, err := discovery.Describe(t.Context(), location, &discovery.Config{HTTPClient: client})
			if err != nil || d.Box != want {
				t.Errorf("%s: got %q, %v; want %q", location, d.Box, err, want)
			}
		}
	})
}
