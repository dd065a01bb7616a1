//go:build interop

package interop

import (
	"bytes"
	"encoding/base64"
	"os"
	"testing"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const floodAlert = "testdata/flood.xml"

func TestNodeWSReceivesAnAlert(t *testing.T) {
	tv := startTV(t)
	dev := must(cd.Describe(testenv.Context(t), tv.printed["location"], nil))
	peer := startNode(t, "ws-companion.js", dev.WSURL)
	peer.want("subscribed", `{"msgType":["alertingChange"]}`)

	tv.command("alert", floodAlert)
	got := must(base64.StdEncoding.DecodeString(peer.expect("AEAT: ")))
	if want := must(os.ReadFile(floodAlert)); !bytes.Equal(got, want) {
		t.Errorf("received\n%s\nwant\n%s", got, want)
	}
}

func TestTwoProcessesOutliveARestart(t *testing.T) {
	tornado := testenv.CorpusFiles(t, "atsc3/atsc-official/AEAT-example-tornado-*.xml")[0]
	phone := startExample(t, "cd")
	tv := startTV(t, "-name", "Kitchen")
	phone.expect("Kitchen")
	tv.command("alert", tornado)
	phone.expect("Tornado Warning")

	tv.stop()
	if code := tv.cmd.ProcessState.ExitCode(); code != 0 {
		t.Errorf("pd exited with %d on SIGTERM", code)
	}
	startTV(t, "-name", "Kitchen").command("alert", floodAlert)
	phone.expect("Flash Flood Warning")
}
