package cs2015

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

var servePipes = testenv.ServePipes

func pipeClient(client *http.Client, cfg ClientConfig) *Client {
	cfg.HTTPClient = client
	return NewClient(cd.Device{
		Device:     discovery.Device{ApplicationURL: "http://localhost/applications"},
		App2AppURL: "ws://localhost/app2app/",
	}, cfg)
}

// A rig is a TV in a synctest bubble, where time starts on 1 January 2000.
type rig struct {
	*testing.T
	tv     *pd.Device
	server *Server
	http   *http.Client
}

func withRig(t *testing.T, cfg Config, test func(*rig)) {
	withDevice(t, pd.Config{}, cfg, test)
}

func withDevice(t *testing.T, device pd.Config, cfg Config, test func(*rig)) {
	device.Network, cfg.NoMulticast = loopback(t), true
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, tv: must(pd.New(device))}
		defer r.tv.Close()
		r.server = NewServer(r.tv, cfg)
		defer r.server.Close()
		r.http = servePipes(t, r.server)
		test(r)
	})
}

func loopback(t *testing.T) discovery.Network {
	return discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
}

func (r *rig) get(path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.server.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "http://localhost"+path, nil))
	return w
}

// The guide has news for the first hour of 2000 and a film for the second.
const (
	serviceXML = "<Service id='s1' version='1' globalServiceID='tag:one'><ServiceType>228</ServiceType><Name text='One'/></Service>"
	otherXML   = "<Service id='s2' version='1' globalServiceID='tag:two'><Name text='Two'/></Service>"
	newsXML    = "<Content id='c1' version='1'><Name text='News'/><Description text='Today'/></Content>"
	filmXML    = "<Content id='c2' version='1'><Name text='Film'/></Content>"

	scheduleXML = "<Schedule id='d1' version='1'><ServiceReference idRef='s1'/>" +
		"<ContentReference idRef='c1'><PresentationWindow startTime='3155673600' endTime='3155677200'/></ContentReference>" +
		"<ContentReference idRef='c2'><PresentationWindow startTime='3155677200' endTime='3155680800'/></ContentReference></Schedule>"
)

func (r *rig) tune() {
	check(r.tv.LoadGuide([]byte(serviceXML), []byte(otherXML), []byte(scheduleXML), []byte(newsXML), []byte(filmXML)))
	r.tv.SetService("tag:one")
}

func table(id, header string) string {
	return fmt.Sprintf("<AEAT><AEA aeaId='%s' aeaType='alert'><Header %s/></AEA></AEAT>", id, header)
}

// A phone is a bare WebSocket.
type phone struct {
	*socket
	t *testing.T
}

func (r *rig) dial(endpoint string) phone {
	conn := must(ws.Dial(r.Context(), "ws://localhost/app2app/"+endpoint, &ws.Config{HTTPClient: r.http}))
	p := phone{newSocket(conn), r.T}
	r.Cleanup(func() { p.close(ws.Normal) })
	return p
}

func (p phone) say(text string) { check(p.conn.Write(ws.Text, []byte(text))) }

// hear requires exactly these messages, and then silence.
func (p phone) hear(want ...string) {
	p.t.Helper()
	for _, w := range append(want, "") {
		synctest.Wait()
		var got []byte
		select {
		case got = <-p.in:
		default:
		}
		if string(got) != w {
			p.t.Fatalf("heard %s\nwant  %s", got, w)
		}
	}
}
