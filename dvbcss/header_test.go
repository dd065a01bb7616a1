package dvbcss_test

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

func TestHeaderGoesToTheTVAndNobodyElse(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		dongle := &scriptedTV{udn: "uuid:dongle"}
		var asked atomic.Bool
		h.serve(h.lan.Add(address(9)).Start(), 80, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			asked.Store(true)
			if r.Header.Get("Token") != "" {
				t.Errorf("a stranger got the token with %s", r.URL)
			}
			dongle.ServeHTTP(w, r)
		}), ssdp.Advertisement{Type: dial.SearchTarget, USN: dongle.udn + "::" + dial.SearchTarget})

		switchOn := func(port int) *memnet.Process {
			p := h.box.Start()
			tv := h.newTV(p, myUUID, time.Second)
			h.serve(p, port, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.Header.Get("Token") != "mine" {
					http.Error(w, "no token", http.StatusForbidden)
					return
				}
				tv.ServeHTTP(w, r)
			}), tv.Advertisements()...)
			return p
		}
		p := switchOn(80)
		h.cfg.Header, h.cfg.Follow = http.Header{"token": {"mine"}}, true
		found, err := dvbcss.Find(t.Context(), h.cfg)
		mustSucceed(t, err)
		devices := slices.Collect(found.All())
		if len(devices) != 1 || devices[0].Err == nil || !asked.Load() {
			t.Fatalf("found %+v; the stranger was asked: %v", devices, asked.Load())
		}
		_, err = dvbcss.Describe(t.Context(), devices[0].Location, h.cfg)
		mustSucceed(t, err)

		h.cfg.UDN = devices[0].UDN
		c, status := h.dial()
		expectPausedAt(t, c, time.Second)
		p.Kill()
		switchOn(81)
		expectStatus(t, status, dvbcss.Disconnected)
		expectStatus(t, status, dvbcss.Reconnected)
		expectPausedAt(t, c, time.Second)
	})
}

func TestHeaderIsNotSentToARefusedLocation(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		stack := &lastConnStack{Process: h.phone.Start()}
		tv, _ := h.switchOn(h.box, 80, myUUID, 0)
		found, err := dvbcss.Find(t.Context(), &dvbcss.ClientConfig{
			Network: discovery.Network{Stack: stack}, UDN: tv.UDN(), Header: http.Header{"Token": {"mine"}},
			AllowURL: func(*url.URL, netip.Addr) bool { return false },
		})
		mustSucceed(t, err)
		devices := slices.Collect(found.All())
		if len(devices) != 1 || !errors.Is(devices[0].Err, discovery.ErrURLRefused) || stack.last.Load() != nil {
			t.Errorf("found %+v; dialled: %v", devices, stack.last.Load() != nil)
		}
	})
}

func TestRefusalsAreTyped(t *testing.T) {
	for answer, want := range map[string]error{"pending": access.ErrPending, "refused": access.ErrRefused} {
		atHome(t, func(t *testing.T, h *home) {
			var barred atomic.Value // the end of the paths that are refused
			p := h.box.Start()
			tv := h.newTV(p, myUUID, time.Second)
			handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if strings.HasSuffix(r.URL.Path, barred.Load().(string)) {
					w.Header().Set("Secondscreen-Access", answer)
					w.WriteHeader(http.StatusForbidden)
					return
				}
				tv.ServeHTTP(w, r)
			})
			barred.Store("/cii")
			h.serve(p, 80, handler, tv.Advertisements()...)
			dev, err := dvbcss.FindFirst(t.Context(), h.cfg)
			mustSucceed(t, err)
			if _, err := dvbcss.Dial(t.Context(), dev, h.cfg); !errors.Is(err, want) {
				t.Errorf("Dial = %v, want %v", err, want)
			}

			barred.Store("/ts")
			h.cfg.Follow = true
			c, status := h.dial()
			if _, err := c.Position(); !errors.Is(err, want) {
				t.Errorf("Position = %v, want %v", err, want)
			}

			barred.Store("/cii")
			p.Kill()
			p = h.box.Start()
			tv = h.newTV(p, myUUID, time.Second)
			h.serve(p, 80, handler, tv.Advertisements()...)
			expectStatus(t, status, dvbcss.Disconnected)
			if s := expectStatus(t, status, dvbcss.Disconnected); !errors.Is(s.Err, want) {
				t.Errorf("Status = %v, want %v", s.Err, want)
			}
			barred.Store("/none")
			expectStatus(t, status, dvbcss.Reconnected)
			expectPausedAt(t, c, time.Second)
		})
	}
}

func TestViewerIsAskedOnDialAndNotOnFind(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		var prompts atomic.Int32
		gate, err := access.NewGate(access.GateConfig{Ask: func(context.Context, access.Device) (bool, error) {
			prompts.Add(1)
			time.Sleep(5 * time.Second)
			return true, nil
		}})
		mustSucceed(t, err)
		defer gate.Close()
		p := h.box.Start()
		tv, err := dvbcss.NewTV(dvbcss.Config{Network: discovery.Network{Stack: p}, Access: access.Policy{Gate: gate}})
		mustSucceed(t, err)
		defer tv.Close()
		mustSucceed(t, tv.SetTimeline(dvbcss.Timeline{Position: time.Second}))
		h.serve(p, 80, tv, tv.Advertisements()...)

		dev, err := dvbcss.FindFirst(t.Context(), h.cfg)
		synctest.Wait()
		if err != nil || prompts.Load() != 0 {
			t.Fatalf("FindFirst: %v, after %d prompts", err, prompts.Load())
		}
		if _, err := dvbcss.Dial(t.Context(), dev, h.cfg); !errors.Is(err, access.ErrPending) {
			t.Fatalf("while the viewer thinks: %v", err)
		}
		time.Sleep(6 * time.Second)
		h.cfg.Follow = true
		c, status := h.dial()
		expectPausedAt(t, c, time.Second)

		mustSucceed(t, gate.Revoke(gate.Devices()[0].ID))
		for !errors.Is(expectStatus(t, status, dvbcss.Disconnected).Err, access.ErrRefused) {
			t.Log("hung up on, and not yet refused")
		}
		if p, err := c.Position(); err == nil || prompts.Load() != 1 {
			t.Errorf("once revoked: %+v, after %d prompts", p, prompts.Load())
		}
	})
}
