package dvbcss_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/dvbcss"
)

const sloppyAppList = `<a:AppInfoList xmlns:a="urn:schemas-upnp-org:ms:ams" xsi:schemaLocation="x">
 <a:application id="old"><a:runningStatus>Unknown</a:runningStatus>
  <a:apptoAppInfo><a:matchingProtocolName>chat</a:matchingProtocolName><a:protocol required="perhaps">XMPP</a:protocol></a:apptoAppInfo>
 </a:application>
 <a:application id=" 7 "><a:friendlyName>Q & A</a:friendlyName><a:runningStatus> running </a:runningStatus>
  <a:version>3</a:version>
  <a:apptoAppInfo>
   <a:matchingProtocolName>CSS-CII.TVDevice.CSS.DVB.org_v1</a:matchingProtocolName>
   <a:protocol required="true">Websocket</a:protocol>
   <a:connectionAddress> ws://192.0.2.1/cii </a:connectionAddress>
  </a:apptoAppInfo>
 </a:application>
</a:AppInfoList>`

func TestParseAppInfoList(t *testing.T) {
	list, err := dvbcss.ParseAppInfoList([]byte(sloppyAppList))
	if err != nil {
		t.Fatal(err)
	}
	app := list.Apps[1]
	if app.ID != "7" || app.Name != "Q & A" || app.Extensions.Elements[0].Text != "3" || list.Apps[0].Status != "Unknown" {
		t.Errorf("read %+v", list)
	}
	if got := list.CIIURL(); got != "ws://192.0.2.1/cii" {
		t.Errorf("CIIURL = %q", got)
	}
	data, err := list.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	again, err := dvbcss.ParseAppInfoList(data)
	if diff := cmp.Diff(list, again); err != nil || diff != "" {
		t.Errorf("written and read again: %v\n%s", err, diff)
	}
	list.Apps[1].Status = dvbcss.Inactive
	if got := list.CIIURL(); got != "" {
		t.Errorf("CIIURL of an inactive application = %q", got)
	}
}

func TestParseAppInfoListRefuses(t *testing.T) {
	for _, doc := range []string{"", "<html/>", "<AppInfoList><application>", "<AppInfoList>" + strings.Repeat(" ", 4<<20) + "</AppInfoList>"} {
		if _, err := dvbcss.ParseAppInfoList([]byte(doc)); err == nil || !strings.HasPrefix(err.Error(), "dvbcss: ") {
			t.Errorf("%.30q: %v", doc, err)
		}
	}
}

func TestAppInfoListValidate(t *testing.T) {
	list := dvbcss.AppInfoList{Apps: []dvbcss.AppInfo{
		{ID: "a,b", Endpoints: []dvbcss.Endpoint{{}}},
		{ID: "c"},
		{ID: "c", Endpoints: []dvbcss.Endpoint{{ProtocolName: dvbcss.CIIProtocolName, Address: "http://192.0.2.1/"}}},
	}}
	_, err := list.Marshal()
	for _, want := range []string{"list of IDs", "no matchingProtocolName", "twice", "Running", "protocol Websocket", "WebSocket address"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("no %q in %v", want, err)
		}
	}
}

func FuzzParseAppInfoList(f *testing.F) {
	f.Add([]byte(sloppyAppList))
	f.Fuzz(func(t *testing.T, data []byte) {
		list, err := dvbcss.ParseAppInfoList(data)
		if err != nil {
			return
		}
		written, err := list.Marshal()
		if err != nil {
			return
		}
		again, err := dvbcss.ParseAppInfoList(written)
		if err != nil || len(again.Apps) != len(list.Apps) || again.CIIURL() != list.CIIURL() {
			t.Errorf("%s read as %+v, %v", written, again, err)
		}
	})
}
