package guard

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errRecorded = errors.New("recorded, not dialled")

// A recorder stands in for the network. It never opens a socket.
type recorder struct {
	names    map[string]string // addresses, separated by spaces
	redirect string            // if set, every connection is a pipe that redirects here

	mu     sync.Mutex
	dialed []string
}

func (r *recorder) lookup(_ context.Context, host string) ([]netip.Addr, error) {
	list, ok := r.names[host]
	if !ok {
		return nil, &net.DNSError{Name: host, IsNotFound: true}
	}
	var addrs []netip.Addr
	for text := range strings.FieldsSeq(list) {
		addrs = append(addrs, netip.MustParseAddr(text))
	}
	return addrs, nil
}

func (r *recorder) dial(_ context.Context, _, address string) (net.Conn, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.dialed = append(r.dialed, address)
	if r.redirect == "" {
		return nil, errRecorded
	}
	near, far := net.Pipe()
	go func() {
		defer far.Close()
		if _, err := http.ReadRequest(bufio.NewReader(far)); err == nil {
			fmt.Fprintf(far, "HTTP/1.1 302 Found\r\nLocation: %s\r\nContent-Length: 0\r\n\r\n", r.redirect)
		}
	}()
	return near, nil
}

func (r *recorder) config() Config { return Config{Dial: r.dial, Lookup: r.lookup} }

func (r *recorder) expect(t *testing.T, want ...string) {
	t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Equal(r.dialed, want) {
		t.Errorf("dialled %q, want %q", r.dialed, want)
	}
}

func get(cfg Config, url string) error {
	resp, err := Client(cfg).Get(url)
	if err == nil {
		resp.Body.Close()
	}
	return err
}

func TestRefusesWhatIsNotPublic(t *testing.T) {
	for addr := range strings.FieldsSeq(`
		127.0.0.1 127.255.0.9 10.0.0.1 172.16.0.1 172.31.255.255 192.168.1.1 169.254.7.7
		0.0.0.0 0.1.2.3 224.0.0.1 239.255.255.250 255.255.255.255 240.0.0.1
		100.64.0.0 100.127.255.255 192.0.0.2 198.19.0.1
		:: ::1 fe80::1 fe80::1%eth0 fc00::1 fd12::1 fec0::1 ff02::c ff0e::1 2001:db8::1%eth0
		::ffff:127.0.0.1 ::ffff:10.0.0.1 ::127.0.0.1 ::ffff:0:10.0.0.1
		64:ff9b::127.0.0.1 64:ff9b::192.168.0.1 64:ff9b::100.64.0.1 64:ff9b:1::1
		2002:7f00:1:: 2002:c0a8:101::1 2002:a9fe:707::1 2001:0:1::1`) {
		t.Run(addr, func(t *testing.T) {
			literal := "http://" + net.JoinHostPort(strings.Replace(addr, "%", "%25", 1), "80")
			for _, url := range []string{literal, "http://inner.test/", "https://inner.test/"} {
				r := recorder{names: map[string]string{"inner.test": addr}}
				if err := get(r.config(), url); !errors.Is(err, ErrRefused) {
					t.Errorf("%s: %v", url, err)
				}
				r.expect(t)

				r.redirect = url
				if err := get(r.config(), "http://192.0.2.1/"); !errors.Is(err, ErrRefused) {
					t.Errorf("redirect to %s: %v", url, err)
				}
				r.expect(t, "192.0.2.1:80")
			}
		})
	}
}

func TestDialsWhatIsPublic(t *testing.T) {
	for addr := range strings.FieldsSeq(`192.0.2.1 172.32.0.0 100.63.255.255 100.128.0.0 2001:db8::1 64:ff9b::c000:201 2002:c000:201::1`) {
		var r recorder
		address := net.JoinHostPort(addr, "8080")
		if err := get(r.config(), "http://"+address); !errors.Is(err, errRecorded) {
			t.Errorf("%s: %v", addr, err)
		}
		r.expect(t, address)
	}
}

func TestDialsOnlyCheckedAddressesOfAName(t *testing.T) {
	r := recorder{names: map[string]string{"mixed.test": "10.0.0.1 ::ffff:192.0.2.1 ::1 2001:db8::1"}}
	if err := get(r.config(), "http://mixed.test/"); !errors.Is(err, errRecorded) {
		t.Error(err)
	}
	r.expect(t, "192.0.2.1:80", "[2001:db8::1]:80")
}

func TestNameThatChangesItsAnswer(t *testing.T) {
	r := recorder{redirect: "/again"}
	cfg, answer := r.config(), "192.0.2.1"
	cfg.Lookup = func(context.Context, string) ([]netip.Addr, error) {
		addr := netip.MustParseAddr(answer)
		answer = "127.0.0.1"
		return []netip.Addr{addr}, nil
	}
	if err := get(cfg, "http://fickle.test/"); !errors.Is(err, ErrRefused) {
		t.Error(err)
	}
	r.expect(t, "192.0.2.1:80")
}

func TestFailedLookupIsNoRefusal(t *testing.T) {
	r := recorder{names: map[string]string{"empty.test": ""}}
	if _, ok := errors.AsType[*net.DNSError](get(r.config(), "http://unknown.test/")); !ok {
		t.Error("the lookup's error is lost")
	}
	if err := get(r.config(), "http://empty.test/"); err == nil || errors.Is(err, ErrRefused) {
		t.Error(err)
	}
	r.expect(t)
}

func TestAllowAdmitsOnlyWhatItNames(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) }))
	defer server.Close()
	if err := get(Config{Allow: netip.Addr.IsLoopback}, server.URL); err != nil {
		t.Error(err)
	}

	r := recorder{redirect: "http://10.0.0.1/"}
	cfg := r.config()
	cfg.Allow = netip.Addr.IsLoopback
	if err := get(cfg, "http://127.0.0.1/"); !errors.Is(err, ErrRefused) {
		t.Error(err)
	}
	r.expect(t, "127.0.0.1:80")
}

func TestNoProxyAndNoOverallTimeout(t *testing.T) {
	if c := Client(Config{}); c.Timeout != 0 || c.Transport.(*http.Transport).Proxy != nil {
		t.Errorf("timeout %v, or a proxy", c.Timeout)
	}
}

func TestRedirectsAreBounded(t *testing.T) {
	r := recorder{redirect: "/again"}
	if err := get(r.config(), "http://192.0.2.1/"); err == nil || !strings.Contains(err.Error(), "more than 10 redirects") {
		t.Error(err)
	}
	r.expect(t, slices.Repeat([]string{"192.0.2.1:80"}, 11)...)
}

func TestSilentAddressesAreGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := recorder{names: map[string]string{"many.test": strings.Repeat("192.0.2.1 ", 50)}}
		cfg := r.config()
		cfg.Dial = func(ctx context.Context, _, _ string) (net.Conn, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		}
		start := time.Now()
		err := get(cfg, "http://many.test/")
		if took := time.Since(start); !errors.Is(err, context.DeadlineExceeded) || took != 31*time.Second {
			t.Errorf("%v after %v, want a timeout after 7×3 s + 10 s", err, took)
		}
	})
}
