//go:build interop

package interop

import (
	"fmt"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a338/app2app"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// startRelay returns the base URLs of the pd example's relay.
func startRelay(t *testing.T) (local, remote string) {
	t.Helper()
	tv := startTV(t)
	dev := must(cd.Describe(testenv.Context(t), tv.printed["location"], nil))
	local, remote = tv.printed["app2app local"], dev.App2AppURL
	if !strings.HasSuffix(local, "/") || !strings.HasSuffix(remote, "/") {
		t.Fatalf("the base URLs %q and %q must end with a slash", local, remote)
	}
	return local, remote
}

func startRelayEnd(t *testing.T, url string) *process {
	t.Helper()
	end := startNode(t, "ws-app2app.js", url)
	end.want("event", "open")
	return end
}

func TestNodeWSPairsThroughTheRelay(t *testing.T) {
	const endpoint = "org.example.quiz/round?n=1"
	local, remote := startRelay(t)
	broadcaster, companion := startRelayEnd(t, local+endpoint), startRelayEnd(t, remote+endpoint)
	broadcaster.want("event", "text pairingcompleted")
	companion.want("event", "text pairingcompleted")

	for _, message := range []string{"text ¿Qué río?", "binary 00ff", "binary " + strings.Repeat("80fe", 131072/2)} {
		must(fmt.Fprintln(broadcaster.stdin, message))
		companion.want("event", message)
		must(fmt.Fprintln(companion.stdin, message))
		broadcaster.want("event", message)
	}
	must(fmt.Fprintln(companion.stdin, "close 4001"))
	broadcaster.want("event", "close 4001")
}

func TestNodeWSPairsWithDial(t *testing.T) {
	const endpoint = "café quiz?who=José's" // the two clients escape this differently
	ctx := testenv.Context(t)
	local, remote := startRelay(t)
	broadcaster := startRelayEnd(t, local+endpoint)
	conn := must(app2app.Dial(ctx, remote, endpoint, nil))
	defer conn.Close()
	broadcaster.want("event", "text pairingcompleted")

	if err := conn.Send(ctx, app2app.Message{Binary: true, Data: []byte{0xca, 0xfe}}); err != nil {
		t.Fatal(err)
	}
	broadcaster.want("event", "binary cafe")
	must(fmt.Fprintln(broadcaster.stdin, "text right"))
	if m := must(conn.Receive(ctx)); m.Binary || string(m.Data) != "right" {
		t.Errorf("received %+v", m)
	}
	conn.Close()
	broadcaster.want("event", "close 1000")
}
