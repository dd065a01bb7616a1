package remoteui_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/secondscreen/secondscreen/a105/remoteui"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
)

func TestControlPointsSendTheHeaderAndTypeARefusal(t *testing.T) {
	device := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-Token") == "k" {
			w.Header().Set("Secondscreen-Access", "pending")
		}
		w.WriteHeader(http.StatusForbidden)
	}))
	defer device.Close()
	desc := &upnp.Description{Location: device.URL, Device: upnp.Device{Services: []upnp.Service{
		{Type: remoteui.ClientService, ControlURL: "/c"},
		{Type: remoteui.ServerService, ControlURL: "/s", EventURL: "/e"},
	}}}
	cfg := &control.Config{Header: http.Header{"X-Token": {"k"}}}
	server, err := remoteui.NewRemoteServer(desc, cfg)
	if err != nil {
		t.Fatal(err)
	}
	_, watchErr := server.Watch(t.Context(), remoteui.Profile{}, "")
	_, dialErr := remoteui.DialClient(t.Context(), desc, cfg)
	if !errors.Is(watchErr, access.ErrPending) || !errors.Is(dialErr, access.ErrPending) {
		t.Errorf("got %v and %v", watchErr, dialErr)
	}
}
