package launcher

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/secondscreen/secondscreen/jsonrpc"
)

// broadcaster is the far end of a connection to a manager's methods.
type broadcaster struct {
	t *testing.T
	jsonrpc.Transport
}

func connect(t *testing.T, m *Manager) broadcaster {
	var mux jsonrpc.Mux
	m.Register(&mux)
	near, far := jsonrpc.Pipe()
	conn := jsonrpc.NewConn(near, jsonrpc.Config{Handler: &mux})
	t.Cleanup(func() { conn.Close() })
	return broadcaster{t, far}
}

func (b broadcaster) send(method, params string) {
	b.t.Helper()
	if params != "" {
		params = `,"params":` + params
	}
	if err := b.Write([]byte(`{"jsonrpc":"2.0","id":1,"method":"org.atsc.` + method + `"` + params + `}`)); err != nil {
		b.t.Fatal(err)
	}
}

func (b broadcaster) call(method, params, want string) {
	b.t.Helper()
	b.send(method, params)
	if got, err := b.Read(); !strings.Contains(string(got), want) {
		b.t.Errorf("%s %s:\n got %s, %v\nwant %s", method, params, got, err, want)
	}
}

func launchParams(id int) string { return fmt.Sprintf(`{"id":%d,"parameters":%s}`, id, quizJSON) }

func TestQueryCompanionDevices(t *testing.T) {
	connect(t, managerOf(t, nil)).call("query.companionDevices", "", `"result":{"launchers":[]}`)

	m := managerOf(t, nil, found("Tablet", "192.0.2.1"))
	m.cfg.Endpoints = func(_ context.Context, c Info) (local, remote string) {
		return "ws://127.0.0.1/local/", "ws://192.0.2.9/for/" + c.Addr.String()
	}
	b := connect(t, m)
	const tablet = `"result":{"launchers":[{"id":1,"name":"Tablet","cdOs":"unknown"`
	b.call("query.companionDevices", `{"includeWsEndpoints":false}`, tablet+`}]}`)
	b.call("query.companionDevices", `{"includeWsEndpoints":"true"}`,
		tablet+`,"localEndpointUrl":"ws://127.0.0.1/local/","remoteEndpointUrl":"ws://192.0.2.9/for/192.0.2.1/"}]}`)
}

func TestLaunchMethod(t *testing.T) {
	b := connect(t, managerOf(t, memory{
		"192.0.2.1": func(http.ResponseWriter, *http.Request) {},
		"192.0.2.2": func(w http.ResponseWriter, _ *http.Request) { http.Error(w, `{"code":-202}`, http.StatusForbidden) },
	}, found("yes", "192.0.2.1"), found("no", "192.0.2.2"), found("away", "192.0.2.3")))
	b.call("cdApp.launch", launchParams(1), `"result":{}`)
	b.call("cdApp.launch", launchParams(2), `"error":{"code":-202,"message":"Operation Blocked by User"}`)
	b.call("cdApp.launch", launchParams(3), `"error":{"code":-203,"message":"ID is no longer available"}`)
	b.call("cdApp.launch", launchParams(4), `"code":-203`)
	b.call("cdApp.launch", "", `"code":-32602`)
	b.call("cdApp.launch", `{"id":1,"parameters":{"launch":[{"launchUrl":"file:///a"}]}}`, `a file: URL is not allowed`)
}

func TestWaitingLaunchesBlockNoOtherRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := connect(t, managerOf(t, memory{"192.0.2.1": hang, "192.0.2.2": func(http.ResponseWriter, *http.Request) {}},
			found("slow", "192.0.2.1"), found("quick", "192.0.2.2")))
		for range maxWaitingCalls - 1 {
			b.send("cdApp.launch", launchParams(1))
		}
		synctest.Wait()
		b.call("cdApp.launch", launchParams(2), `"result":{}`)
		b.send("cdApp.launch", launchParams(1))
		synctest.Wait()
		for range 100 {
			b.call("cdApp.launch", launchParams(1), `"code":-204`)
		}
		b.call("query.companionDevices", "", `"name":"slow"`)
	})
}
