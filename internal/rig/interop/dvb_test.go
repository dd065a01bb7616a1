//go:build interop

package interop

import (
	"testing"

	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/dvbcss/cii"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// GUPnP takes the steps of TS 103 286-3 clause 4.5.
func TestGUPnPFindsOurCII(t *testing.T) {
	tv := must(dvbcss.NewTV(dvbcss.Config{Network: loopback(t), Apps: []dvbcss.App{{Info: dvbcss.AppInfo{ID: "quiz"}}}}))
	serveDevice(t, tv)
	const contentID = "dvb://233a.1004.1044"
	if err := tv.SetContent(dvbcss.Content{ID: contentID}); err != nil {
		t.Fatal(err)
	}

	peer := startGUPnP(t, "urn:schemas-upnp-org:service:ApplicationManagement:1")
	peer.send("introspect")
	peer.want("actions", "GetAppConnectionInfo GetAppIDList GetAppInfoByIDs GetRunningAppList "+
		"GetRunningStatus GetSupportedTargetFields StartAppByID StartAppByURI StopApp")
	peer.want("evented", "RunningAppList")

	peer.call("GetAppIDList", []string{"Target=CSS-CII.TVDevice.CSS.DVB.org_v1", "TargetFields=matchingProtocolName"}, "AppIDs")
	id := peer.expect("AppIDs: ")
	peer.call("StopApp", []string{"AppIDs=" + id})
	peer.expect("fault: 710 ")
	for _, argument := range []string{"AppIDs", "Target"} {
		peer.call("GetAppInfoByIDs", []string{argument + "=" + id}, "AppInfo")
		apps := must(dvbcss.ParseAppInfoList([]byte(peer.expect("AppInfo: "))))
		client := must(cii.Dial(testenv.Context(t), apps.CIIURL(), nil))
		if got := client.State().ContentID; got != contentID {
			t.Errorf("by %s: content %q", argument, got)
		}
		client.Close()
	}

	peer.send("subscribe", "RunningAppList")
	peer.want("event RunningAppList", id)
	if err := tv.SetAppStatus("quiz", dvbcss.Running); err != nil {
		t.Fatal(err)
	}
	peer.want("event RunningAppList", id+",quiz")
}
