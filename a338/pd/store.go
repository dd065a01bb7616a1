package pd

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/store"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/uuid"
)

// A Store keeps documents across restarts; see [secondscreen.Store].
type Store = secondscreen.Store

// DirStore returns a Store that keeps files, readable only by their owner, in
// the folder at path. It creates the folder when it first saves.
func DirStore(path string) Store { return store.Dir(path) }

// The device's one document, which docs/storage.md describes.
const (
	documentName    = "a338-pd.json"
	documentVersion = 2
)

// A document of version 1 reads as one of version 2 in which no launcher has
// been seen and nothing is owed. Its "lastSeen" is left out, since the clock
// that wrote it may not have been set.
type document struct {
	UUID          string               `json:"uuid"`
	Registrations []storedRegistration `json:"registrations"`
	Serial        uint64               `json:"serial,omitempty"`
	Tables        []storedTable        `json:"tables,omitempty"` // those owed and the latest, oldest first
}

type storedRegistration struct {
	Addr      netip.Addr      `json:"address"`
	UDN       string          `json:"launcher,omitempty"`
	Displaced bool            `json:"displaced,omitempty"`
	CopyOf    string          `json:"copyOf,omitempty"`
	StandIn   bool            `json:"standIn,omitempty"`
	GateID    string          `json:"gateId,omitempty"`
	Types     []a338.MsgType  `json:"msgTypes"`
	Launch    json.RawMessage `json:"launchParams"`
	Receipts  bool            `json:"receipts,omitempty"`
	Absent    uint32          `json:"absentSeconds"`
	Since     uint64          `json:"since,omitempty"`
	Owed      []storedOwed    `json:"owed,omitempty"`
}

type storedOwed struct {
	Serial uint64 `json:"serial"`
	Tries  int    `json:"tries"`
}

type storedTable struct {
	receipt.Tag
	Age      uint32    `json:"ageSeconds"`
	XML      string    `json:"xml,omitempty"` // empty for a withdrawal
	Received time.Time `json:"received,omitzero"`
}

// restore reads s, which may be nil, into a new device. It returns the stored
// UUID, and the store to save in. Only a store that cannot be read is an error:
// no content keeps a TV from starting.
func (d *Device) restore(s Store, log *slog.Logger) (id string, _ Store, _ error) {
	if s == nil {
		return "", nil, nil
	}
	if _, err := s.Load(documentName); errors.Is(err, fs.ErrNotExist) {
		return "", s, nil
	} else if err != nil {
		return "", nil, fmt.Errorf("load %s: %w", documentName, err)
	}
	var doc document
	err := store.LoadJSON(s, documentName, documentVersion, &doc)
	if err == nil {
		if fault := d.adopt(&doc); fault != "" {
			err = store.SetAside(s, documentName, fault)
		}
	}
	log = redact.Logger(log)
	switch {
	case errors.Is(err, store.ErrDamaged):
		log.Warn("starting without the stored state", "err", err)
		return "", s, nil
	case err != nil:
		log.Warn("starting without the stored state, and saving none", "err", err)
		return "", nil, nil
	}
	return doc.UUID, s, nil
}

// adopt takes up what doc holds, or else nothing, and says what is wrong with it.
func (d *Device) adopt(doc *document) (fault string) {
	var err error
	if doc.UUID, err = uuid.Parse(doc.UUID); err != nil {
		return "its uuid is not valid"
	}
	if len(doc.Registrations) > maxRegistrations {
		return "it has too many registrations"
	}
	var latest *notice
	tables := make(map[uint64]*notice)
	for i, stored := range doc.Tables {
		latest, err = stored.notice()
		if err != nil || stored.Serial == 0 || stored.Serial > doc.Serial {
			return fmt.Sprintf("table %d is not valid", i+1)
		}
		tables[stored.Serial] = latest
	}
	var registrations []*registration
	for i, stored := range doc.Registrations {
		r, ok := d.restoreRegistration(stored, tables)
		if !ok {
			return fmt.Sprintf("registration %d is not valid", i+1)
		}
		registrations = append(registrations, r)
	}
	d.serial, d.alerts.latest, d.registrations = doc.Serial, latest, registrations
	return ""
}

func (t storedTable) notice() (*notice, error) {
	var fragments []a338.AlertingFragment
	if t.XML != "" {
		fragments = append(fragments, a338.AlertingFragment{Type: a338.AlertingAEAT, XML: t.XML, Received: t.Received})
	}
	n, err := alertingNotice(fragments...)
	if err == nil {
		n.serial, n.tag, n.published = t.Serial, t.Tag, systime.Now().Add(-duration(t.Age))
	}
	return n, err
}

func (d *Device) restoreRegistration(stored storedRegistration, tables map[uint64]*notice) (_ *registration, ok bool) {
	app, err := parseApplication(stored.Launch)
	if err != nil || !stored.Addr.IsValid() || len(stored.Types) == 0 {
		return nil, false
	}
	r := d.newRegistration(app, stored.Addr)
	r.udn, r.displaced, r.copyOf, r.standIn = stored.UDN, stored.Displaced, stored.CopyOf, stored.StandIn
	r.types, r.receipts, r.since = stored.Types, stored.Receipts, stored.Since
	r.seen, r.restored, r.gateID = time.Now().Add(-duration(stored.Absent)), true, stored.GateID
	r.savedAbsence = r.absence()
	for _, o := range stored.Owed {
		if tables[o.Serial] == nil {
			return nil, false
		}
		r.backlog = append(r.backlog, owed{notice: tables[o.Serial], tries: min(o.Tries, maxTries)})
	}
	return r, true
}

// document returns what to store. The caller holds d.mu.
func (d *Device) document() document {
	doc := document{UUID: d.cfg.UUID, Registrations: []storedRegistration{}, Serial: d.serial}
	var tables backlog
	for _, r := range d.registrations {
		stored := storedRegistration{
			Addr: r.addr, UDN: r.udn, Displaced: r.displaced, CopyOf: r.copyOf, StandIn: r.standIn,
			Types: slices.Clone(r.types), Launch: r.params, Receipts: r.receipts,
			Absent: seconds(r.absence()), Since: r.since, GateID: r.gateID,
		}
		r.savedAbsence = r.absence()
		r.expire()
		for _, o := range r.backlog {
			if o.isTable() && (!o.presumed || r.launch.asking) {
				stored.Owed = append(stored.Owed, storedOwed{o.serial, max(o.tries, 0)})
				tables.insert(o)
			}
		}
		if r.wants(a338.MsgAlertingChange) && d.alerts.latest != nil {
			tables.insert(owed{notice: d.alerts.latest}) // so that the broadcast's repeat is known after a restart
		}
		doc.Registrations = append(doc.Registrations, stored)
	}
	for _, n := range tables {
		stored := storedTable{Tag: n.tag, Age: seconds(systime.Since(n.published))}
		for _, f := range n.fragments {
			stored.XML, stored.Received = f.XML, f.Received
		}
		doc.Tables = append(doc.Tables, stored)
	}
	return doc
}

// Ages are stored in place of times, so that they outlast a change of the clock.
func seconds(age time.Duration) uint32 { return uint32(age / time.Second) }

func duration(age uint32) time.Duration { return time.Duration(age) * time.Second }
