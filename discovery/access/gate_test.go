package access_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/rig/storetest"
	"github.com/secondscreen/secondscreen/internal/store"
)

const (
	tabletSecret = "the kitchen tablet's secret"
	document     = "access-gate.json"
	sample       = "testdata/gate-v1.json"
)

// A prompt is one call of Ask.
type prompt struct {
	access.Device
	done   <-chan struct{}
	answer chan<- bool
}

// A tv is a handler behind a gate whose prompts the test answers, in a bubble.
type tv struct {
	*access.Gate
	t       *testing.T
	policy  access.Policy
	prompts chan prompt
	log     bytes.Buffer
}

func newTV(t *testing.T, s secondscreen.Store) *tv {
	t.Helper()
	v := &tv{t: t, prompts: make(chan prompt, 16)}
	ask := func(ctx context.Context, d access.Device) (bool, error) {
		answer := make(chan bool, 1)
		v.prompts <- prompt{d, ctx.Done(), answer}
		select {
		case allow := <-answer:
			return allow, nil
		case <-ctx.Done():
			return false, nil
		}
	}
	var err error
	v.Gate, err = access.NewGate(access.GateConfig{Ask: ask, Store: s, Logger: slog.New(slog.NewTextHandler(&v.log, nil))})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = v.Close() })
	v.policy.Gate = v.Gate
	return v
}

// want sends a request, and checks the answer and the number of prompts that no
// one has taken. The answer "ok" stands for the handler's own.
func (v *tv) want(addr, secret, answer string, prompts int) {
	v.t.Helper()
	r := httptest.NewRequest(http.MethodGet, "http://192.0.2.1/", nil)
	r.RemoteAddr = net.JoinHostPort(addr, "5000")
	if secret != "" {
		r.Header.Set("Secondscreen-Secret", secret)
		r.Header.Set("Secondscreen-Name", "Kitchen\u202e\x1b tablet")
	}
	w := httptest.NewRecorder()
	v.policy.Wrap(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok") })).ServeHTTP(w, r)
	synctest.Wait()
	got := strings.TrimSpace(w.Body.String())
	if w.Code == http.StatusForbidden {
		got = w.Header().Get("Secondscreen-Access")
		if !strings.Contains(strings.Join(w.Header().Values("Access-Control-Expose-Headers"), ","), "Secondscreen-Access") {
			v.t.Error("a web page cannot read the refusal")
		}
	}
	if got != answer || len(v.prompts) != prompts {
		v.t.Fatalf("%s: %q with %d prompts, want %q with %d", addr, got, len(v.prompts), answer, prompts)
	}
}

// answer answers the oldest prompt, and returns its device's ID.
func (v *tv) answer(allow bool) string {
	p := <-v.prompts
	p.answer <- allow
	synctest.Wait()
	return p.ID
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestGateKnowsASecretAtAnyAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := store.Memory()
		v := newTV(t, s)
		v.want("192.0.2.7", tabletSecret, "pending", 1)
		v.want("2001:db8::7", tabletSecret, "pending", 1)
		id := v.answer(true)
		v.want("192.0.2.8", tabletSecret, "ok", 0)
		v.want("2001:db8::7", tabletSecret, "ok", 0)
		time.Sleep(time.Minute)
		v.want("::ffff:192.0.2.9", "", "pending", 1)
		v.answer(false)
		v.want("192.0.2.9", "", "refused", 0)

		// Neither the address nor the ID stands in for the secret.
		v.want("2001:db8::7", "", "pending", 1)
		v.want("192.0.2.8", id, "pending", 2)
		v.want("192.0.2.7", "short", "Secondscreen-Secret must be at least 16 bytes long", 2)

		stored, err := s.Load(document)
		must(t, err)
		want, err := os.ReadFile(sample)
		must(t, err)
		if !bytes.Equal(stored, want) {
			t.Errorf("stored\n%swant\n%s", stored, want)
		}
		if text := v.log.String(); !strings.Contains(text, id) || strings.Contains(text, tabletSecret) {
			t.Errorf("the log should have the ID and not the secret:\n%s", text)
		}
	})
}

func TestGateSampleOpens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data, err := os.ReadFile(sample)
		must(t, err)
		s := store.Memory()
		must(t, s.Save(document, data))
		v := newTV(t, s)
		tablet := v.Devices()[0]
		if tablet.Name != "Kitchen tablet" || tablet.Addr != netip.MustParseAddr("2001:db8::7") || tablet.Since.Year() != 2000 {
			t.Errorf("first device: %+v", tablet)
		}
		v.want("192.0.2.50", tabletSecret, "ok", 0)
		v.want("192.0.2.9", "", "refused", 0)

		must(t, v.Revoke(tablet.ID))
		must(t, v.Forget("address:192.0.2.9"))
		v = newTV(t, s)
		if v.WhileAllowed(tablet.ID).Err() == nil {
			t.Error("a restart hides the revocation")
		}
		v.want("192.0.2.50", tabletSecret, "refused", 0)
		v.want("192.0.2.9", "", "pending", 1)
	})
}

func TestGateWithABadStore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		s := secondscreen.DirStore(dir)
		must(t, store.SaveJSON(s, document, 2, 0))
		_, err := access.NewGate(access.GateConfig{Store: s, Ask: func(context.Context, access.Device) (bool, error) { return true, nil }})
		if !errors.Is(err, store.ErrNewer) {
			t.Errorf("a later document: %v", err)
		}

		must(t, s.Save(document, []byte("{")))
		v := newTV(t, s)
		if _, err := os.Stat(filepath.Join(dir, document+".damaged-1")); err != nil || !strings.Contains(v.log.String(), "damaged") {
			t.Errorf("a damaged document: %v; logged %q", err, &v.log)
		}

		v.want("192.0.2.7", "", "pending", 1)
		id := v.answer(true)
		must(t, os.Remove(filepath.Join(dir, document)))
		must(t, os.MkdirAll(filepath.Join(dir, document, "in-the-way"), 0o700))
		if v.Revoke(id) == nil {
			t.Error("a failed save is not reported")
		}
		v.want("192.0.2.7", "", "refused", 0)
	})
}

func FuzzGateStore(f *testing.F) {
	storetest.Fuzz(f, document, sample, func(t *testing.T, s secondscreen.Store) {
		v := newTV(t, s)
		for _, d := range v.Devices() {
			must(t, v.Revoke(d.ID))
		}
	})
}

func TestGateBoundsPrompts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := newTV(t, nil)
		for n := range 50 {
			v.want("192.0.2.7", fmt.Sprint(tabletSecret, n), "pending", 1)
		}
		v.answer(false)
		v.want("192.0.2.7", tabletSecret, "pending", 0)
		time.Sleep(30 * time.Second)
		v.want("192.0.2.7", tabletSecret, "pending", 1)
		for n := range 10 {
			v.want(fmt.Sprint("198.51.100.", n), "", "pending", min(n+2, 4))
		}

		// An ignored prompt is taken down, is no refusal, and returns after a pause.
		time.Sleep(2*time.Minute + time.Second)
		for range 4 {
			<-(<-v.prompts).done
		}
		v.want("192.0.2.7", tabletSecret, "pending", 0)
		time.Sleep(30 * time.Second)
		v.want("192.0.2.7", tabletSecret, "pending", 1)
	})
}

func TestGateBoundsDevices(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := newTV(t, nil)
		for n := range 257 {
			v.want(fmt.Sprintf("2001:db8::%x", n), "", "pending", 1)
			v.answer(n != 5)
			time.Sleep(time.Second)
		}
		v.want("192.0.2.7", "", "refused", 0)
		v.want("2001:db8::", "", "ok", 0)
		if n := len(v.Devices()); n != 256 || !strings.Contains(v.log.String(), "full") {
			t.Errorf("%d devices, or a full gate was not logged", n)
		}
	})
}

func TestRevokeOutranksALateAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := newTV(t, nil)
		late := make(chan bool)
		var err error
		v.policy.Gate, err = access.NewGate(access.GateConfig{Ask: func(context.Context, access.Device) (bool, error) { return <-late, nil }})
		must(t, err)
		v.want("192.0.2.7", "", "pending", 0)
		must(t, v.policy.Gate.Revoke("address:192.0.2.7"))
		late <- true
		synctest.Wait()
		v.want("192.0.2.7", "", "refused", 0)
		must(t, v.policy.Gate.Allow("address:192.0.2.7"))
		v.want("192.0.2.7", "", "ok", 0)
		if err := v.Allow("address:192.0.2.99"); !errors.Is(err, access.ErrUnknownDevice) {
			t.Errorf("an unknown ID: %v", err)
		}
	})
}

func TestClosedGateKeepsItsAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := newTV(t, nil)
		v.want("192.0.2.7", "", "pending", 1)
		allowed := v.WhileAllowed(v.answer(true))
		v.want("192.0.2.8", "", "pending", 1)
		start := time.Now()
		must(t, v.Close())
		if time.Since(start) > 0 || allowed.Err() != nil {
			t.Errorf("Close took %v, and left the allowed device with %v", time.Since(start), allowed.Err())
		}
		v.want("192.0.2.7", "", "ok", 1)
		v.want("192.0.2.9", "", "pending", 1)
	})
}

func TestAuthorizeComesBeforeTheViewer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := newTV(t, nil)
		for err, want := range map[error]string{errors.New("no"): "refused", access.ErrPending: "pending"} {
			v.policy.Authorize = func(*http.Request) error { return err }
			v.want("192.0.2.7", "", want, 0)
		}
	})
}

func TestRevokeBreaksOffARequest(t *testing.T) {
	gate, err := access.NewGate(access.GateConfig{Ask: func(ctx context.Context, _ access.Device) (bool, error) {
		<-ctx.Done()
		return false, ctx.Err()
	}})
	must(t, err)
	defer gate.Close()
	revoked := make(chan struct{})
	server := httptest.NewServer(access.Policy{Gate: gate}.Wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, access.DeviceID(r.Context()))
		w.(http.Flusher).Flush()
		<-r.Context().Done()
		<-revoked
		_ = http.NewResponseController(w).SetWriteDeadline(time.Time{})
		_, _ = w.Write(make([]byte, 1<<16))
	})))
	defer server.Close()
	get := func() *http.Response {
		resp, err := server.Client().Get(server.URL)
		must(t, err)
		return resp
	}
	_ = get().Body.Close()
	must(t, gate.Allow("address:127.0.0.1"))
	resp := get()
	defer resp.Body.Close()
	must(t, gate.Revoke("address:127.0.0.1"))
	close(revoked)
	if body, err := io.ReadAll(resp.Body); string(body) != "address:127.0.0.1" || err == nil {
		t.Errorf("read %.40q and then %v; want the first part and an error", body, err)
	}
}
