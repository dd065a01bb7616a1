//go:build interop

package interop

import (
	"errors"
	"net/url"
	"testing"

	"github.com/huin/goupnp"
	"github.com/huin/goupnp/soap"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// goupnpService has goupnp read the description that offers a service. Its own
// search skips loopback, so ours supplies the location.
func goupnpService(t *testing.T, serviceType string) goupnp.ServiceClient {
	t.Helper()
	location := must(url.Parse(findDevice(t, serviceType).Location))
	clients, err := goupnp.NewServiceClientsByURLCtx(testenv.Context(t), location, serviceType)
	if err != nil || len(clients) != 1 {
		t.Fatalf("%s: %d services, %v", serviceType, len(clients), err)
	}
	return clients[0]
}

func TestGoupnpDrivesOurDevice(t *testing.T) {
	ctx := testenv.Context(t)
	serveScoreboard(t)
	client := goupnpService(t, scoreboardV2)
	if name := client.RootDevice.Device.FriendlyName; name != awkwardName {
		t.Errorf("friendly name %q", name)
	}
	scpd := must(client.Service.RequestSCPDCtx(ctx))
	if a := scpd.GetAction("Award"); a == nil || len(a.InputArguments()) != 2 || len(a.OutputArguments()) != 2 {
		t.Errorf("action %+v", a)
	}
	if v := scpd.GetStateVariable("Score"); v == nil || v.DataType.Name != "i4" || v.SendEvents != "yes" {
		t.Errorf("variable %+v", v)
	}

	type inputs struct{ Player, Points string }
	var out struct{ Total, Leader string }
	err := client.SOAPClient.PerformActionCtx(ctx, scoreboardV1, "Award", &inputs{awkwardName, "3"}, &out)
	if err != nil || out.Total != "3" || out.Leader != awkwardName {
		t.Errorf("Award: %+v, %v", out, err)
	}
	err = client.SOAPClient.PerformActionCtx(ctx, scoreboardV2, "Award", &inputs{"Al", "-1"}, nil)
	if fault, ok := errors.AsType[*soap.SOAPFaultError](err); !ok || fault.Detail.UPnPError.Errorcode != 701 {
		t.Errorf("negative points: %v", err)
	}
}

func TestGoupnpDrivesOurReceiver(t *testing.T) {
	ctx := testenv.Context(t)
	_, receiver := serveReceiver(t)
	for serviceType, name := range map[string]string{
		screen.TriggerService: "LatestFilteredTrigger",
		screen.TwoWayService:  "ConnectionAddress",
		screen.AppURLService:  "AppURL",
		screen.ProxyService:   "ProxyServerURL",
	} {
		if scpd := must(goupnpService(t, serviceType).Service.RequestSCPDCtx(ctx)); scpd.GetStateVariable(name) == nil {
			t.Errorf("%s has no variable %s", serviceType, name)
		}
	}

	type app struct{ AppURL, AppName string }
	want := app{"http://tv.example/quiz?a=1&b=2", awkwardName}
	if err := receiver.SetAppURL(want.AppURL, want.AppName); err != nil {
		t.Fatal(err)
	}
	var got app
	err := goupnpService(t, screen.AppURLService).SOAPClient.PerformActionCtx(ctx, screen.AppURLService, "GetAppURL", nil, &got)
	if err != nil || got != want {
		t.Errorf("GetAppURL: %+v, %v", got, err)
	}
}
