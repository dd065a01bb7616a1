package pd

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/lls"
)

// PublishLLS takes one Low Level Signaling table as the tuner gives it: the
// payload of a UDP datagram (A/331 6.2). It publishes an AEAT or an OSN, alone
// or in a SignedMultiTable, if [Config.VerifyLLS] allows. It passes over other
// tables, and the broadcast's repeats, without an error.
//
// A table replaces the earlier one of its LLS group. Companions know of only
// one table, so if several hold messages they get one with all of those. A
// payload that cannot be read is an error, and does not hold back the others.
//
// [Device.ClearAlerts] forgets every group: call it on tuning to another
// broadcast. [Device.PublishAlerts] and [Device.PublishOSN] replace every
// group's table until its next repeat, so do not mix them with PublishLLS.
func (d *Device) PublishLLS(data []byte) error {
	if bytes.HasPrefix(bytes.TrimLeft(data, "\uFEFF"), []byte("<")) { // No table has that ID.
		return errors.New("pd: this is XML, not an LLS table: give it to PublishAlerts or PublishOSN")
	}
	table, err := lls.Split(data)
	if err != nil {
		return fmt.Errorf("pd: %w", err)
	}
	if !slices.ContainsFunc(table.Payloads, func(p lls.Payload) bool { return p.ID == lls.AEAT || p.ID == lls.OSN }) {
		return nil
	}
	if verify := d.cfg.VerifyLLS; verify != nil {
		if err := verify(table.Body, table.Signature); err != nil {
			return fmt.Errorf("pd: LLS table refused: %w", err)
		}
	}
	held := &d.lls
	held.mu.Lock()
	defer held.mu.Unlock()
	d.mu.Lock()
	current := d.alerts.current // It is replaced, never modified.
	d.mu.Unlock()
	return errors.Join(
		held.aeat.take(table, llsKind{lls.AEAT, a338.AlertingAEAT, "AEAT", "AEA", d.PublishAlerts}, current),
		held.osn.take(table, llsKind{lls.OSN, a338.AlertingOSN, "OnScreenMessageNotification", "KeepScreenClear", d.PublishOSN}, current),
	)
}

// llsTables holds what each LLS group carries.
type llsTables struct {
	mu        sync.Mutex // held while publishing, so taken before Device.mu
	aeat, osn llsGroups
}

// llsGroups holds the tables of one kind.
type llsGroups struct {
	sources   map[llsSource]llsEntry
	published string // their merger
}

// An llsSource is a group's ID, then one bit for a SignedMultiTable. A group
// may send both forms, and they need not change at the same moment.
type llsSource uint16

func sourceOf(t lls.Table) llsSource {
	if t.ID == lls.SignedMultiTable {
		return llsSource(t.Group)<<1 | 1
	}
	return llsSource(t.Group) << 1
}

func (s llsSource) otherForm() llsSource { return s ^ 1 }

// An llsEntry is what a source last sent.
type llsEntry struct {
	digest [sha256.Size]byte // of the payloads and their versions
	docs   []string          // those that could be read
	err    error             // about the others
}

// take publishes what t changes. current is what the device holds.
func (g *llsGroups) take(t lls.Table, kind llsKind, current []a338.AlertingFragment) error {
	payloads := slices.DeleteFunc(slices.Clone(t.Payloads), func(p lls.Payload) bool { return p.ID != kind.id })
	if len(payloads) == 0 {
		return nil
	}
	if !slices.ContainsFunc(current, func(f a338.AlertingFragment) bool { return f.XML == g.published }) {
		g.sources = make(map[llsSource]llsEntry) // The firmware has cleared or replaced them.
	}
	source, digest := sourceOf(t), digestOf(payloads)
	if last := g.sources[source]; last.digest == digest {
		return last.err
	}
	docs, unread := kind.unpack(payloads)
	if len(docs) == 0 {
		return unread
	}
	next := g.with(source, llsEntry{digest, docs, unread})
	merged, err := kind.merge(next)
	if err == nil {
		err = kind.publish([]byte(merged))
	}
	if err == nil {
		g.sources, g.published = next, merged
	}
	return errors.Join(unread, err)
}

// with returns the sources with a new entry. What that replaces also goes from
// the group's other form, which may lag behind.
func (g *llsGroups) with(source llsSource, entry llsEntry) map[llsSource]llsEntry {
	next := maps.Clone(g.sources)
	next[source] = entry
	if other, ok := next[source.otherForm()]; ok {
		other.docs = slices.DeleteFunc(slices.Clone(other.docs), func(doc string) bool {
			return slices.Contains(g.sources[source].docs, doc) && !slices.Contains(entry.docs, doc)
		})
		next[source.otherForm()] = other
	}
	return next
}

func digestOf(payloads []lls.Payload) [sha256.Size]byte {
	var all []byte
	for _, p := range payloads {
		all = append(append(all, p.Version), p.Data...)
	}
	return sha256.Sum256(all)
}
