package pd_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/coder/websocket"
	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	socketPath = "/a338/companion"
	maxMessage = 4 << 20
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A tv is a Device mounted on a test's HTTP server.
type tv struct {
	*pd.Device
	t      *testing.T
	url    string
	client *http.Client
}

func newDevice(t *testing.T, cfg pd.Config) *pd.Device {
	t.Helper()
	d, err := pd.New(cfg)
	must(t, err)
	t.Cleanup(func() { must(t, d.Close()) })
	return d
}

// startTV serves a Device on a loopback port.
func startTV(t *testing.T, cfg pd.Config) *tv {
	t.Helper()
	d := newDevice(t, cfg)
	server := httptest.NewServer(d)
	t.Cleanup(server.Close)
	return &tv{d, t, server.URL, server.Client()}
}

// startPipedTV serves a Device over unbuffered pipes, which suit a synctest
// bubble. Its clock starts at 2000-01-01T00:00:00Z.
func startPipedTV(t *testing.T, cfg pd.Config) *tv {
	t.Helper()
	d := newDevice(t, cfg)
	pipes := &pipeListener{conns: make(chan net.Conn)}
	server := &httptest.Server{Listener: pipes, Config: &http.Server{Handler: d}}
	server.Start()
	t.Cleanup(server.Close)
	return &tv{d, t, server.URL, &http.Client{Transport: &http.Transport{DialContext: pipes.dial}}}
}

type pipeListener struct {
	conns chan net.Conn
	once  sync.Once
}

func (l *pipeListener) dial(context.Context, string, string) (net.Conn, error) {
	near, far := net.Pipe()
	l.conns <- far
	return near, nil
}

func (l *pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l *pipeListener) Close() error {
	l.once.Do(func() { close(l.conns) })
	return nil
}

func (l *pipeListener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 1} }

// A phone is a bare WebSocket that speaks literal JSON.
type phone struct {
	t     *testing.T
	ctx   context.Context
	conn  *websocket.Conn
	inbox chan []byte // set if a goroutine reads conn
}

func (tv *tv) connect() *phone {
	tv.t.Helper()
	return dialPhone(tv.t, tv.url+socketPath, tv.client)
}

func dialPhone(t *testing.T, url string, client *http.Client) *phone {
	t.Helper()
	ctx := testenv.Context(t)
	conn, _, err := websocket.Dial(ctx, url, &websocket.DialOptions{HTTPClient: client})
	must(t, err)
	conn.SetReadLimit(maxMessage)
	t.Cleanup(func() { _ = conn.CloseNow() })
	return &phone{t: t, ctx: ctx, conn: conn}
}

func (p *phone) send(message string) {
	p.t.Helper()
	must(p.t, p.conn.Write(testenv.Context(p.t), websocket.MessageText, []byte(message)))
}

func (p *phone) read() []byte {
	p.t.Helper()
	if p.inbox != nil {
		synctest.Wait()
		if len(p.inbox) == 0 {
			p.t.Fatal("no message has come")
		}
		return <-p.inbox
	}
	kind, message, err := p.conn.Read(p.ctx)
	if err != nil || kind != websocket.MessageText {
		p.t.Fatalf("read a %v: %v", kind, err)
	}
	return message
}

// expect requires the next message to be want, apart from the order of keys.
func (p *phone) expect(want string) {
	p.t.Helper()
	var gotValue, wantValue any
	must(p.t, json.Unmarshal(p.read(), &gotValue))
	must(p.t, json.Unmarshal([]byte(want), &wantValue))
	if diff := cmp.Diff(wantValue, gotValue); diff != "" {
		p.t.Fatalf("message (-want +got):\n%s", diff)
	}
}

func request(method, params string) string {
	if params != "" {
		params = `,"params":` + params
	}
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":7,"method":%q%s}`, method, params)
}

// call requires the next message to be the given result of the call.
func (p *phone) call(method, params, result string) {
	p.t.Helper()
	p.send(request(method, params))
	p.expect(`{"jsonrpc":"2.0","id":7,"result":` + result + `}`)
}

func (p *phone) subscribe(types ...string) {
	p.t.Helper()
	list := `{"msgType":["` + strings.Join(types, `","`) + `"]}`
	p.call("org.atsc.subscribe", list, list)
}

func (p *phone) expectNotify(params string) {
	p.t.Helper()
	p.expect(`{"jsonrpc":"2.0","method":"org.atsc.notify","params":` + params + `}`)
}

func (p *phone) expectError(id string, code int) {
	p.t.Helper()
	var reply struct {
		ID    json.RawMessage
		Error struct{ Code int }
	}
	message := p.read()
	must(p.t, json.Unmarshal(message, &reply))
	if string(reply.ID) != id || reply.Error.Code != code {
		p.t.Fatalf("got %.300s, want error %d with id %s", message, code, id)
	}
}

// expectNothing requires that nothing is queued, and that the connection lives.
func (p *phone) expectNothing() {
	p.t.Helper()
	p.call("org.atsc.subscribe", `{"msgType":[]}`, `{"msgType":[]}`)
}

// readAlert returns the one document in the next message.
func (p *phone) readAlert() string {
	p.t.Helper()
	var message struct {
		Params, Result struct {
			AlertList []struct{ AlertingFragment string }
		}
	}
	must(p.t, json.Unmarshal(p.read(), &message))
	list := append(message.Params.AlertList, message.Result.AlertList...)
	if len(list) != 1 {
		p.t.Fatalf("got %d documents, want 1", len(list))
	}
	return list[0].AlertingFragment
}

// table returns an AEAT that needs no escaping in JSON.
func table(text string) string {
	return `<AEAT><AEA aeaId='a' aeaType='alert'><AEAText>` + text + `</AEAText></AEA></AEAT>`
}
