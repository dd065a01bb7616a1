package cd_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestSoundResourceMakesUpForAnUnreadableDescription(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.serve(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, ".xml") {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Application-URL", "http://"+r.Host+"/applications")
		_, _ = io.WriteString(w, "<<< no XML")
	})
	dev, err := cd.Describe(testenv.Context(t), tv.server.URL+"/garbled.xml", nil)
	check(t, err)
	equal(t, dev.WSURL, tv.wsURL())

	tv.change(func() { tv.data = "" })
	if _, err := cd.Describe(testenv.Context(t), tv.server.URL+"/garbled.xml", nil); err == nil {
		t.Error("a device with neither has no error")
	}
}
