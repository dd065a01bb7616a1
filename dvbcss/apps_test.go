package dvbcss_test

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/dvbcss"
)

func (r *tvRig) service() *control.Client {
	r.t.Helper()
	description, _, err := upnp.FetchDescription(r.ctx, r.url+dvbcss.DescriptionPath, nil)
	r.ok(err)
	c, err := control.NewClient(description, "urn:schemas-upnp-org:service:ApplicationManagement:1", control.Config{})
	r.ok(err)
	return c
}

// wantAnswer posts an action with literal arguments, and checks its one output,
// as "Name=text", or its fault's code.
func (r *tvRig) wantAnswer(action, args, want string) {
	r.t.Helper()
	req := httptest.NewRequest(http.MethodPost, r.url+r.service().Service().ControlURL, strings.NewReader(fmt.Sprintf(
		`<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><u:%[1]s xmlns:u=%[2]q>%[3]s</u:%[1]s></s:Body></s:Envelope>`,
		action, dvbcss.ServiceType, args)))
	req.Header.Set("Soapaction", `"`+dvbcss.ServiceType+"#"+action+`"`)
	w := httptest.NewRecorder()
	r.ServeHTTP(w, req)
	var envelope struct {
		Body struct {
			Code     string `xml:"Fault>detail>UPnPError>errorCode"`
			Response struct {
				Outputs []struct {
					XMLName xml.Name
					Text    string `xml:",chardata"`
				} `xml:",any"`
			} `xml:",any"`
		}
	}
	r.ok(xml.Unmarshal(w.Body.Bytes(), &envelope))
	got := envelope.Body.Code
	for _, out := range envelope.Body.Response.Outputs {
		got += out.XMLName.Local + "=" + out.Text
	}
	if got != want {
		r.t.Errorf("%s(%s):\n got %s\nwant %s", action, args, got, want)
	}
}

func TestTVListsCII(t *testing.T) {
	r := newTVRig(t, dvbcss.Config{})
	doc := xml.Header + `<AppInfoList xmlns="urn:schemas-upnp-org:ms:ams"><application id="css-cii">` +
		`<friendlyName>CSS-CII</friendlyName><runningStatus>Running</runningStatus><apptoAppInfo>` +
		`<matchingProtocolName>CSS-CII.TVDevice.CSS.DVB.org_v1</matchingProtocolName><protocol required="1">Websocket</protocol>` +
		`<connectionAddress>` + r.ws + `/dvbcss/cii</connectionAddress></apptoAppInfo></application></AppInfoList>`
	const id = "<AppIDs>css-cii</AppIDs>"
	r.wantAnswer("GetAppIDList", "<Target>CSS-CII.TVDevice.CSS.DVB.org_v1</Target><TargetFields>matchingProtocolName</TargetFields>", "AppIDs=css-cii")
	r.wantAnswer("StopApp", id, "710")
	r.wantAnswer("StopApp", "<AppIDs>css-cii,zz</AppIDs>", "710")
	r.wantAnswer("StopApp", "<AppIDs>zz, css-cii</AppIDs>", "710")
	r.wantAnswer("StopApp", "<AppIDs>zz</AppIDs>", "701")
	r.wantAnswer("StopApp", "<AppIDs>*</AppIDs>", "710")
	r.wantAnswer("StartAppByID", "<AppID>css-cii</AppID><StartParameters/>", "")
	r.wantAnswer("GetAppInfoByIDs", id, "AppInfo="+doc)
	r.wantAnswer("GetAppInfoByIDs", "<Target>css-cii</Target>", "AppInfo="+doc)
	r.wantAnswer("GetAppInfoByIDs", "<AppIDs> css-cii, css-cii,"+strings.Repeat(" ", 70<<10)+"</AppIDs>", "AppInfo="+doc)
	r.wantAnswer("GetAppInfoByIDs", "<AppIDs>other</AppIDs>", "701")
	r.wantAnswer("GetAppInfoByIDs", "", "402")
	r.wantAnswer("GetRunningStatus", id, "RunningStatus="+doc)
	r.wantAnswer("GetAppConnectionInfo", id, "ConnectionInfo="+doc)
	r.wantAnswer("GetRunningAppList", "", "RunningAppList=css-cii")
	r.wantAnswer("GetSupportedTargetFields", "", "SupportedTargetFields=friendlyName,matchingProtocolName")
	if r.SetAppStatus("css-cii", dvbcss.Inactive) == nil {
		t.Error("CSS-CII was made inactive")
	}
	scpd, err := r.service().SCPD(r.ctx)
	if err != nil || len(scpd.Actions) != 9 || len(scpd.Variables) != 9 {
		t.Errorf("SCPD %+v, %v", scpd, err)
	}
}

func TestTVManagesItsOwnApps(t *testing.T) {
	var r *tvRig
	var calls []string
	r = newTVRig(t, dvbcss.Config{Apps: []dvbcss.App{
		{
			Info:  dvbcss.AppInfo{ID: "quiz", Name: "Pub Quiz"},
			URI:   "app:quiz",
			Start: func(_ context.Context, parameters string) error { calls = append(calls, parameters); return nil },
			Stop:  func(context.Context) error { calls = append(calls, "stop"); return nil },
		},
		{
			Info:  dvbcss.AppInfo{ID: "slow"},
			Start: func(context.Context, string) error { return r.SetAppStatus("slow", dvbcss.Transitioning) },
			Stop:  func(context.Context) error { return errors.New("stuck") },
		},
		{Info: dvbcss.AppInfo{ID: "guide"}},
	}})
	events, err := r.service().Subscribe(r.ctx)
	r.ok(err)
	defer events.Close()
	wantEvent := func(want string) {
		t.Helper()
		if e, err := events.Next(r.ctx); err != nil || len(e.Values) != 1 || e.Values["RunningAppList"] != want {
			t.Fatalf("event %+v, %v; want %s", e, err, want)
		}
	}
	wantEvent("css-cii")

	r.wantAnswer("GetAppIDList", "<Target>QUIZ</Target><TargetFields>friendlyName</TargetFields>", "AppIDs=quiz")
	r.wantAnswer("GetAppIDList", "<Target>quiz</Target><TargetFields>matchingProtocolName</TargetFields>", "AppIDs=")
	r.wantAnswer("GetAppIDList", "<Target>*</Target><TargetFields/>", "AppIDs=css-cii,quiz,slow,guide")
	r.wantAnswer("GetAppIDList", "<Target>*</Target><TargetFields>colour</TargetFields>", "600")
	r.wantAnswer("StartAppByID", "<AppID>guide</AppID><StartParameters/>", "501")
	r.wantAnswer("StartAppByID", "<AppID>none</AppID><StartParameters/>", "701")
	r.wantAnswer("StartAppByURI", "<StartURI/><AppInfo/><StartParameters/>", "701")
	r.wantAnswer("StartAppByID", "<AppID>slow</AppID><StartParameters/>", "")
	r.wantAnswer("StartAppByURI", "<StartURI>app:quiz</StartURI><AppInfo/><StartParameters>round=2</StartParameters>", "AppID=quiz")
	wantEvent("css-cii,quiz")
	r.ok(r.SetAppStatus("slow", dvbcss.Running))
	wantEvent("css-cii,quiz,slow")

	r.wantAnswer("StopApp", "<AppIDs>quiz,css-cii</AppIDs>", "710")
	r.wantAnswer("StopApp", "<AppIDs>slow</AppIDs>", "501")
	r.wantAnswer("StopApp", "<AppIDs>*</AppIDs>", "StoppedAppIDs=quiz")
	wantEvent("css-cii,slow")
	r.wantAnswer("StopApp", "<AppIDs>quiz</AppIDs>", "StoppedAppIDs=quiz")
	if want := []string{"round=2", "stop"}; !slices.Equal(calls, want) {
		t.Errorf("calls %q, want %q", calls, want)
	}
}
