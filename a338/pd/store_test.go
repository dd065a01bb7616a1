package pd_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/rig/storetest"
	"github.com/secondscreen/secondscreen/internal/store"
)

const (
	stateFile  = "a338-pd.json"
	sampleUUID = "0b0c8a52-6f3e-4d1a-9c57-2e4b7d90a1f3"
)

func storedUUID(d *pd.Device) string {
	return strings.TrimPrefix(d.Advertisements()[0].USN, "uuid:")[:len(sampleUUID)]
}

// sealed returns a version 1 file with a correct checksum.
func sealed(t *testing.T, data string) []byte {
	t.Helper()
	s := store.Memory()
	must(t, store.SaveJSON(s, stateFile, 1, json.RawMessage(data)))
	file, err := s.Load(stateFile)
	must(t, err)
	return file
}

func registrations(count int, url string) string {
	var list []string
	for i := range count {
		list = append(list, fmt.Sprintf(`{"address":"2001:db8::%x","msgTypes":["alertingChange"],`+
			`"launchParams":{"launch":[{"launchUrl":%q}]},"lastSeen":"2000-01-01T00:00:00Z"}`, i, url))
	}
	return `{"uuid":"` + sampleUUID + `","registrations":[` + strings.Join(list, ",") + `]}`
}

func storeWith(t *testing.T, count int, url string) pd.Store {
	t.Helper()
	s := store.Memory()
	must(t, s.Save(stateFile, sealed(t, registrations(count, url))))
	return s
}

func TestRegistrationsAndUUIDSurviveARestart(t *testing.T) {
	cfg := pd.Config{Store: pd.DirStore(filepath.Join(t.TempDir(), "state"))}
	url := "app:?" + strings.Repeat("&", 20000) // Escaped, it is over the limit of a payload.
	inHome(t, cfg, func(t *testing.T, h *home) {
		id := storedUUID(h.Device)
		must(t, h.Close())
		h = startHome(t, cfg)
		h.open(kitchen).register(url, onAlerts)
		h.enrol(bedroom, onAlerts)
		h.open(bedroom).call("org.atsc.unsubscribe", `{"msgType":["alertingChange"]}`, `{"msgType":["alertingChange"]}`)

		h = startHome(t, cfg) // The last one has had no Close to save in.
		if got := storedUUID(h.Device); got != id {
			t.Errorf("the UUID %s became %s", id, got)
		}
		h.alert("one")
		if got := h.launchesIn(time.Second); !slices.Equal(got, []string{kitchen + " " + url}) {
			t.Fatalf("launches: %.80q", got)
		}
		h.open(kitchen).expectTable("one")
	})
}

func TestUseKeepsARegistrationAlive(t *testing.T) {
	cfg := pd.Config{Store: store.Memory()}
	inHome(t, cfg, func(t *testing.T, h *home) {
		h.enrol(kitchen, onAlerts)
		h.enrol(bedroom, onAlerts)
		time.Sleep(20 * day)
		h.open(kitchen).quit()
		time.Sleep(20 * day)
		h = startHome(t, cfg)
		h.alert("one")
		if got := h.launchesIn(time.Second); !slices.Equal(got, []string{kitchen + " app:alerts"}) {
			t.Fatalf("launches: %q", got)
		}
	})
}

func TestConfiguredUUIDReplacesTheStoredOne(t *testing.T) {
	const id = "11111111-2222-4333-8444-555555555555"
	s := storeWith(t, 0, "")
	for _, cfg := range []pd.Config{{Store: s, UUID: id}, {Store: s}} {
		if got := storedUUID(newDevice(t, cfg)); got != id {
			t.Errorf("the UUID is %s", got)
		}
	}
}

// Every release must open this sample, so never change it.
func TestVersion1StateOpens(t *testing.T) {
	sample, err := os.ReadFile("testdata/state-v1.json")
	must(t, err)
	s := store.Memory()
	must(t, s.Save(stateFile, sample))
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2026, 12, 2, 0, 0, 0, 0, time.UTC)))
		h := startHome(t, pd.Config{Store: s})
		h.advertise("tablet", "2001:db8::2")
		h.alert("one")
		want := []string{"192.0.2.1 https://example.com/alerts", "2001:db8::2 example-tv:alerts"}
		if got := h.launchesIn(time.Second); !slices.Equal(got, want) || storedUUID(h.Device) != sampleUUID {
			t.Fatalf("%s launches %q", storedUUID(h.Device), got)
		}
	})
}

// Every release must open this sample, so never change it.
func TestVersion2StateOpens(t *testing.T) {
	sample, err := os.ReadFile("testdata/state-v2.json")
	must(t, err)
	s := store.Memory()
	must(t, s.Save(stateFile, sample))
	inHome(t, pd.Config{Store: s}, func(t *testing.T, h *home) {
		h.advertise("uuid:5d1f0c3a-8e27-4b64-a9d0-7c3e6f2b1a58", "192.0.2.77") // It has moved.
		h.advertise("uuid:9a7e2c40-1b3d-4f58-8c66-0d2e4f6a8b10", "192.0.2.9")
		h.expectAsked(time.Second, "192.0.2.77 https://example.com/alerts")
		p := h.open("192.0.2.77")
		p.expectTable("flood")
		p.expectNotify(`{"msgType":"alertingChange","alertList":[]}`)
		p.expectTable("storm")
		p.quit()
		h.alert("storm") // the broadcast's repeat
		h.expectAsked(time.Hour)
		h.alert("fire")
		h.expectAsked(time.Second, "192.0.2.77 https://example.com/alerts", "192.0.2.9 example-tv:alerts")
		if got := storedUUID(h.Device); got != sampleUUID {
			t.Errorf("the UUID is %s", got)
		}
	})
}

// killed returns what a TV that is killed now would find in its store.
func killed(t *testing.T, s pd.Store) pd.Config {
	t.Helper()
	file, err := s.Load(stateFile)
	must(t, err)
	left := store.Memory()
	must(t, left.Save(stateFile, file))
	return pd.Config{Store: left}
}

func TestWhatIsOwedAndConfirmedSurvivesAKill(t *testing.T) {
	s := store.Memory()
	inHome(t, pd.Config{Store: s}, func(t *testing.T, h *home) {
		h.answerWith(a338.ErrLauncherGone)
		h.enrol(kitchen, onAlerts)
		p := h.open(bedroom)
		p.register("app:alerts", onAlerts)
		h.alert("one")
		p.expectTable("one")
		p.quit()
		h.alert("two")

		h = startHome(t, killed(t, s))
		h.expectLaunches(time.Second, 2)
		inKitchen, inBedroom := h.open(kitchen), h.open(bedroom)
		inKitchen.expectTable("one")
		inKitchen.expectTable("two")
		inBedroom.expectTable("two")
		inKitchen.quit()
		h.alert("two") // the broadcast's repeat
		inBedroom.expectNothing()
		h.expectLaunches(time.Hour, 0)
	})
}

func TestClockJumpIsNoAbsence(t *testing.T) {
	// Version 1 was written at the year 2000, and version 2 then is too.
	s := storeWith(t, 1, "app:alerts")
	for _, year := range []int{2026, 2000, 2052} {
		synctest.Test(t, func(t *testing.T) {
			time.Sleep(time.Until(time.Date(year, 1, 1, 0, 0, 1, 0, time.UTC)))
			h := startHome(t, pd.Config{Store: s})
			h.advertise("phone", "2001:db8::")
			h.alert(fmt.Sprint(year))
			h.expectAsked(time.Second, "2001:db8:: app:alerts")
			p := h.open("2001:db8::")
			p.expectTable(fmt.Sprint(year))
			p.quit()
		})
	}
}

type slowStore struct {
	pd.Store
	delay atomic.Int64
}

func (s *slowStore) Save(name string, data []byte) error {
	time.Sleep(time.Duration(s.delay.Load()))
	return s.Store.Save(name, data)
}

func TestStorageDelaysNoOtherPhone(t *testing.T) {
	s := &slowStore{Store: store.Memory()}
	inHome(t, pd.Config{Store: s}, func(t *testing.T, h *home) {
		s.delay.Store(int64(3 * time.Second))
		slow := h.open(kitchen)
		slow.send(request("org.atsc.subscribe", withLaunch("app:alerts", onAlerts)))
		time.Sleep(time.Second)
		if len(slow.inbox) > 0 {
			t.Error("the registration was acknowledged before it was stored")
		}

		start := time.Now()
		p := h.open(bedroom)
		p.subscribe("serviceChange")
		p.call("org.atsc.unsubscribe", `{"msgType":["serviceChange"]}`, `{"msgType":["serviceChange"]}`)
		p.register("app:alerts", onAlerts)
		h.alert("one")
		p.expectTable("one")
		if waited := time.Since(start); waited > 0 {
			t.Errorf("the other phone waited %v", waited)
		}
		time.Sleep(2 * time.Second)
		slow.expect(`{"jsonrpc":"2.0","id":7,"result":{"msgType":["alertingChange"]}}`)
	})
}

func TestFailedWriteIsRetried(t *testing.T) {
	s := &faultyStore{Store: store.Memory()}
	inHome(t, pd.Config{Store: s}, func(t *testing.T, h *home) {
		s.noSave.Store(true)
		h.enrol(kitchen, onAlerts)
		time.Sleep(time.Hour)
		s.noSave.Store(false)
		time.Sleep(time.Minute + time.Second)
		h = startHome(t, killed(t, s))
		h.alert("one")
		h.expectLaunches(time.Second, 1)
	})
}

func TestDamagedStateIsReportedAndSetAside(t *testing.T) {
	good := registrations(1, "app:alerts")
	for name, file := range map[string][]byte{
		"empty":    {},
		"cut":      sealed(t, good)[:50],
		"altered":  bytes.Replace(sealed(t, good), []byte("alerts"), []byte("alarms"), 1),
		"uuid":     sealed(t, `{"uuid":"x"}`),
		"address":  sealed(t, strings.Replace(good, "2001:db8::0", "", 1)),
		"script":   sealed(t, registrations(1, "javascript:x")),
		"owed":     sealed(t, strings.Replace(good, `"msgTypes"`, `"owed":[{"serial":1}],"msgTypes"`, 1)),
		"table":    sealed(t, strings.Replace(good, `"uuid"`, `"tables":[{"serial":1}],"uuid"`, 1)),
		"too many": sealed(t, registrations(1025, "app:alerts")),
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			must(t, os.WriteFile(filepath.Join(dir, stateFile), file, 0o600))
			var log bytes.Buffer
			d := newDevice(t, pd.Config{Store: pd.DirStore(dir), Logger: slog.New(slog.NewTextHandler(&log, nil))})
			if !strings.Contains(log.String(), "WARN") || !strings.Contains(log.String(), "damaged") {
				t.Errorf("log: %s", &log)
			}
			if kept, err := os.ReadFile(filepath.Join(dir, stateFile+".damaged-1")); err != nil || !bytes.Equal(kept, file) {
				t.Errorf("set aside %.80q, %v", kept, err)
			}
			if again := newDevice(t, pd.Config{Store: pd.DirStore(dir)}); storedUUID(again) != storedUUID(d) {
				t.Error("the new UUID was not stored")
			}
		})
	}
}

func TestStateOfALaterReleaseIsLeftAlone(t *testing.T) {
	const file = `{"version":3,"crc32":0,"data":{}}`
	s := store.Memory()
	must(t, s.Save(stateFile, []byte(file)))
	inHome(t, pd.Config{Store: s}, func(_ *testing.T, h *home) { h.enrol(kitchen, onAlerts) })
	if got, err := s.Load(stateFile); err != nil || string(got) != file {
		t.Errorf("the file became %s, %v", got, err)
	}
}

var errDisk = errors.New("the disk fails")

type faultyStore struct {
	pd.Store
	noLoad, noSave atomic.Bool
	saves          atomic.Int32
}

func (s *faultyStore) Load(name string) ([]byte, error) {
	if s.noLoad.Load() {
		return nil, errDisk
	}
	return s.Store.Load(name)
}

func (s *faultyStore) Save(name string, data []byte) error {
	if s.noSave.Load() {
		return errDisk
	}
	s.saves.Add(1)
	return s.Store.Save(name, data)
}

func TestFailingStore(t *testing.T) {
	s := &faultyStore{Store: store.Memory()}
	s.noLoad.Store(true)
	if _, err := pd.New(pd.Config{Store: s}); !errors.Is(err, errDisk) {
		t.Errorf("New: %v", err)
	}
	s.noLoad.Store(false)
	s.noSave.Store(true)
	inHome(t, pd.Config{Store: s}, func(t *testing.T, h *home) {
		h.enrol(kitchen, onAlerts)
		h.alert("one")
		h.expectLaunches(time.Second, 1)
		s.noSave.Store(false)
		must(t, h.Close())
		h = startHome(t, pd.Config{Store: s})
		h.alert("one")
		h.expectLaunches(time.Second, 1)
	})
}

func TestReconnectingWritesNothing(t *testing.T) {
	s := &faultyStore{Store: store.Memory()}
	inHome(t, pd.Config{Store: s}, func(_ *testing.T, h *home) {
		for range 10 {
			h.enrol(kitchen, onAlerts)
			time.Sleep(time.Hour)
		}
	})
	if n := s.saves.Load(); n != 2 {
		t.Errorf("%d writes, want one for the UUID and one for the registration", n)
	}
}

func TestKilledWhileSaving(t *testing.T) {
	storetest.Kill(t, func(dir string) func(int) error {
		p := startTV(t, pd.Config{Store: pd.DirStore(dir)}).connect()
		return func(n int) error {
			p.register(fmt.Sprint("app:", n), onAlerts)
			return nil
		}
	}, func(dir string, acknowledged int) {
		inHome(t, pd.Config{Store: pd.DirStore(dir)}, func(t *testing.T, h *home) {
			h.advertise("local", "127.0.0.1")
			h.alert("one")
			got := strings.Join(h.launchesIn(time.Second), ",")
			if got != fmt.Sprint("127.0.0.1 app:", acknowledged) && got != fmt.Sprint("127.0.0.1 app:", acknowledged+1) {
				t.Errorf("after registration %d, launched %q", acknowledged, got)
			}
		})
	})
}

func FuzzState(f *testing.F) {
	f.Add(registrations(2, "app:alerts"))
	f.Add(`{"uuid":"` + sampleUUID + `","registrations":[null]}`)
	f.Fuzz(func(t *testing.T, data string) {
		file := []byte(data)
		if json.Valid(file) {
			file = sealed(t, data)
		}
		s := store.Memory()
		must(t, s.Save(stateFile, file))
		if id := storedUUID(newDevice(t, pd.Config{Store: s})); strings.Count(id, "-") != 4 {
			t.Errorf("started with the UUID %q", id)
		}
	})
}

func TestRepeatAfterARestartIsNewsToANewRegistration(t *testing.T) {
	s := store.Memory()
	inHome(t, pd.Config{Store: s}, func(t *testing.T, h *home) {
		p := h.open(kitchen)
		p.register("app:alerts", onAlerts)
		h.alert("one")
		p.expectTable("one")
		p.quit()
		h = startHome(t, killed(t, s))
		h.enrol(bedroom, onAlerts)
		h.alert("one")
		h.expectAsked(time.Second, bedroom+" app:alerts")
	})
}
