package delivery

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"net/netip"
	"regexp"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

// A tv is a receiver's firmware, and the broadcast that it is tuned to.
type tv struct {
	*world
	machine *memnet.Machine
	process *memnet.Process
	device  *pd.Device
	flash   *flash

	table     []byte // what the broadcast carries; nil for nothing
	lastAlert int    // the table that an update or a cancel refers to
}

func newTV(w *world) *tv {
	machine := w.lan.Add(w.freshAddr(), netip.MustParsePrefix("fe80::1/64"))
	tv := &tv{world: w, machine: machine, flash: &flash{documents: make(map[string][]byte)}}
	tv.boot()
	return tv
}

func (tv *tv) boot() {
	tv.process = tv.machine.Start()
	device, err := pd.New(pd.Config{Store: tv.flash, Network: discovery.Network{Stack: tv.process}})
	if err != nil {
		tv.t.Fatal(err)
	}
	tv.device = device
	tv.tasks.Go(func() { _ = device.Run(tv.ctx) }) // A killed TV or a failing store makes it fail.
}

// publish broadcasts a table with one message, whose aeaId has the table's number.
func (tv *tv) publish(aeaType string) {
	n := tv.model.published(table)
	ref := fmt.Sprintf(` refAEAId="table-%d"`, tv.lastAlert)
	if aeaType == "alert" {
		ref, tv.lastAlert = "", n
	}
	tv.table = fmt.Appendf(nil, `<AEAT><AEA aeaId="table-%d" aeaType=%q%s issuer="WXYZ" audience="public" priority="3">`+
		`<Header expires="2100-01-01T00:00:00Z"/><AEAText xml:lang="en">Flood</AEAText></AEA></AEAT>`, n, aeaType, ref)
	tv.repeat()
}

var tableNumber = regexp.MustCompile(`aeaId="table-(\d+)"`)

func (tv *tv) repeat() {
	if tv.table != nil {
		tv.check(tv.device.PublishAlerts(tv.table))
	}
}

func (tv *tv) clear() {
	if tv.table != nil {
		tv.table = nil
		tv.model.published(withdrawal)
		tv.device.ClearAlerts()
	}
}

// An ending is the way in which a TV stops.
type ending bool

const (
	orderly ending = false
	killed  ending = true
)

// restart stops the TV and starts it 2 s later. The broadcast's table comes
// round again 3 s after that, so a phone may reconnect before or after it.
func (tv *tv) restart(how ending, clockJumpYears int) {
	tv.model.tvStopped(how)
	if how == killed {
		tv.process.Kill()
	} else {
		_ = tv.device.Close() // It fails if the store does.
	}
	tv.flash = tv.flash.snapshot() // The old process can write no more.
	old := tv.device
	tv.tasks.Go(func() { _ = old.Close() })
	if clockJumpYears != 0 {
		tv.check(tv.flash.shiftTimes(-clockJumpYears))
	}
	time.Sleep(2 * time.Second)
	tv.boot()
	time.Sleep(3 * time.Second)
	tv.repeat()
	tv.model.tvStarted()
}

func (tv *tv) setStoreFailing(failing bool) {
	tv.model.storeChanged(failing)
	tv.flash.mu.Lock()
	defer tv.flash.mu.Unlock()
	tv.flash.failing = failing
}

// A flash is a TV's store.
type flash struct {
	mu        sync.Mutex
	documents map[string][]byte
	failing   bool
}

func (f *flash) Load(name string) ([]byte, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if data, ok := f.documents[name]; ok {
		return data, nil
	}
	return nil, fs.ErrNotExist
}

func (f *flash) Save(name string, data []byte) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.failing {
		return errors.New("no space left")
	}
	f.documents[name] = data
	return nil
}

func (f *flash) SetAside(name string) error { panic("the TV cannot read its own " + name) }

func (f *flash) snapshot() *flash {
	f.mu.Lock()
	defer f.mu.Unlock()
	return &flash{documents: maps.Clone(f.documents), failing: f.failing}
}

// storedYear matches the start of a JSON property's value that is an RFC 3339
// time, other than the zero time.
var storedYear = regexp.MustCompile(`:"[12]\d{3}-\d\d-\d\dT`)

// shiftTimes moves every stored time by some years. A bubble's clock cannot
// jump, but to a TV that starts up this is the same as a jump the other way.
func (f *flash) shiftTimes(years int) error {
	const layout = `:"2006-01-02T`
	for name, stored := range f.documents {
		var envelope struct {
			Version int             `json:"version"`
			CRC32   uint32          `json:"crc32"`
			Data    json.RawMessage `json:"data"`
		}
		err := json.Unmarshal(stored, &envelope)
		if err != nil {
			return err
		}
		envelope.Data = storedYear.ReplaceAllFunc(envelope.Data, func(date []byte) []byte {
			t, _ := time.Parse(layout, string(date)) // The TV wrote it.
			return t.AddDate(years, 0, 0).AppendFormat(nil, layout)
		})
		envelope.CRC32 = crc32.ChecksumIEEE(envelope.Data)
		if f.documents[name], err = json.Marshal(envelope); err != nil {
			return err
		}
	}
	return nil
}
