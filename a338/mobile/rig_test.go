package mobile_test

import (
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a338/mobile"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(mobile.Alert{}, mobile.Media{})); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
}

// A listener is a function that serves as any listener whose value is a T.
type listener[T any] func(T) error

func (f listener[T]) OnError(v T) error    { return f(v) }
func (f listener[T]) OnTVs(v T) error      { return f(v) }
func (f listener[T]) OnStatus(v T) error   { return f(v) }
func (f listener[T]) OnService(v T) error  { return f(v) }
func (f listener[T]) OnPlayback(v T) error { return f(v) }
func (f listener[T]) OnPosition(v T) error { return f(v) }
func (f listener[T]) OnEvent(v T) error    { return f(v) }
func (f listener[T]) OnAlerts(v T) error   { return f(v) }
func (f listener[T]) OnLaunch(v T) error   { return f(v) }

// An inbox keeps what a listener is given.
type inbox[T any] struct {
	listener[T]
	t      *testing.T
	values chan T
}

func newInbox[T any](t *testing.T) inbox[T] {
	values := make(chan T, 1024)
	return inbox[T]{func(v T) error { values <- v; return nil }, t, values}
}

func (in inbox[T]) next() T {
	in.t.Helper()
	return in.await(func(T) bool { return true })
}

// await passes over values until one is wanted.
func (in inbox[T]) await(wanted func(T) bool) T {
	in.t.Helper()
	hung := testenv.Context(in.t).Done()
	for {
		select {
		case v := <-in.values:
			if wanted(v) {
				return v
			}
		case <-hung:
			in.t.Fatalf("the wanted %T did not come", *new(T))
		}
	}
}

func mentions(text string) func(error) bool {
	return func(err error) bool { return strings.Contains(err.Error(), text) }
}

func hasSize[L interface{ Size() int }](n int) func(L) bool {
	return func(l L) bool { return l.Size() == n }
}

// A home is a phone on a loopback network of its own.
type home struct {
	t       *testing.T
	network discovery.Network
	client  *mobile.Client
	errors  inbox[error]
}

func newHome(t *testing.T, options *mobile.Options) *home {
	t.Parallel()
	name, group := testenv.Loopback(t), testenv.Group(t)
	h := &home{t: t, network: discovery.Network{Interfaces: []string{name}, Groups: []netip.AddrPort{group}}, errors: newInbox[error](t)}
	h.client = mobile.NewClient(options, h.errors)
	t.Cleanup(h.client.Close)
	mobile.UseGroup(h.client, group)
	check(t, h.client.SetInterfaces(loopback(t)))
	return h
}

func loopback(t *testing.T) *mobile.InterfaceList {
	lo, err := net.InterfaceByName(testenv.Loopback(t))
	check(t, err)
	list := mobile.NewInterfaceList()
	check(t, list.Add(lo.Name, int32(lo.Index), "127.0.0.1", 8))
	return list
}

func (h *home) runTV(cfg pd.Config) *pd.Device {
	cfg.Network = h.network
	tv, err := pd.New(cfg)
	check(h.t, err)
	var wg sync.WaitGroup
	wg.Go(func() {
		if err := tv.Run(h.t.Context()); err != nil {
			h.t.Error(err)
		}
	})
	h.t.Cleanup(wg.Wait)
	return tv
}

func (h *home) find() *mobile.TV {
	tvs := newInbox[*mobile.TVList](h.t)
	defer h.client.WatchTVs(tvs).Close()
	return tvs.await(func(l *mobile.TVList) bool { return l.Size() == 1 && l.Get(0).Error == nil }).Get(0)
}

func (h *home) connect() *mobile.Connection {
	conn, err := h.client.Connect(h.find(), "")
	check(h.t, err)
	return conn
}

// table returns an alert table with one alert for each id.
func table(ids ...string) []byte {
	var b strings.Builder
	for _, id := range ids {
		b.WriteString(`<AEA aeaId="` + id + `" issuer="KTST" audience="public" aeaType="alert" priority="2"><AEAText xml:lang="en">Text</AEAText></AEA>`)
	}
	return []byte("<AEAT>" + b.String() + "</AEAT>")
}
