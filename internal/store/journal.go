package store

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

// pageSize is the most bytes of changes that share a page. With its envelope, a
// page fits the usual block of a file system.
const pageSize = 4000

// A Journal keeps a document that grows by small changes, without writing all of
// it for each. NAME.json is the document as it once was, and the pages
// NAME-1.json, NAME-2.json and so on list the changes since.
//
// A change rewrites only the last page. When the changes outweigh the document,
// that is written anew under a new ID. This one write disowns the pages, which
// bear the old ID, so an interruption neither loses nor repeats a change. The
// pages are then emptied for reuse, since a Store cannot delete.
//
// A Journal is not safe for concurrent use.
type Journal struct {
	store   Store
	name    string
	version int

	id       string            // empty if the next change must write the whole document
	room     int               // bytes of changes that may yet be appended
	pages    int               // how many may hold something
	last     []json.RawMessage // the changes on the last of them
	lastSize int
}

// OpenJournal reads a document into the value that whole points to, as [LoadJSON]
// does, and returns the changes to apply to it, oldest first. A missing document
// is no error. After [ErrDamaged] the results are still good: they lack only a
// damaged page, or everything if the document itself was damaged.
func OpenJournal[Change any](s Store, name string, version int, whole any) (*Journal, []Change, error) {
	root, damage := loadEnvelope(s, name, version, whole)
	if errors.Is(damage, fs.ErrNotExist) {
		damage = nil
	} else if damage != nil && !errors.Is(damage, ErrDamaged) {
		return nil, nil, damage
	}
	j := &Journal{store: s, name: name, version: version}
	j.begin(root)
	var changes []Change
	untidy := false
	// One page may be missing, if power failed just after it was set aside.
	for n, missing := 1, 0; missing < 2; n++ {
		var some []Change
		page, err := loadEnvelope(s, j.pageName(n), version, &some)
		if errors.Is(err, fs.ErrNotExist) {
			missing++
			continue
		}
		if missing > 0 {
			_ = j.empty(n - 1) // One gap does no harm, and the next start tries again.
			missing = 0
		}
		if err == nil && len(some) > 0 && root.Version == 0 {
			err = SetAside(s, j.pageName(n), "its document is lost")
		}
		switch {
		case errors.Is(err, ErrDamaged):
			damage = errors.Join(damage, err)
		case err != nil:
			return nil, nil, err
		case len(some) == 0:
			continue
		case page.Journal == root.Journal:
			changes = append(changes, some...)
			j.pages, j.room, j.lastSize = n, j.room-len(page.Data), len(page.Data)
			j.last = nil
			_ = json.Unmarshal(page.Data, &j.last) // It has just been read as a list.
			continue
		}
		// The page was set aside, or a rewrite was interrupted before emptying it.
		if j.empty(n) != nil {
			j.pages, untidy = n, true
		}
	}
	if untidy || damage != nil {
		j.id = ""
	}
	return j, changes, damage
}

// Append saves one change. If it is time to write the document anew, it calls
// whole for the document with that change made.
func (j *Journal) Append(change any, whole func() any) error {
	data, err := json.Marshal(change)
	if err != nil || j.id == "" || len(data) > j.room {
		return j.Rewrite(whole())
	}
	if j.pages == 0 || j.lastSize+len(data) > pageSize {
		j.pages, j.last, j.lastSize = j.pages+1, nil, 0
	}
	j.last = append(j.last, data)
	j.lastSize += len(data) + len(",")
	j.room -= len(data) + len(",")
	if _, err = saveEnvelope(j.store, j.pageName(j.pages), j.version, j.id, j.last); err != nil {
		j.id = "" // The page may have been written all the same.
	}
	return err
}

// Rewrite saves the whole document. Once it returns nil, nothing that the document
// has lost is left in the store.
func (j *Journal) Rewrite(whole any) error {
	j.id = ""
	root, err := saveEnvelope(j.store, j.name, j.version, rand.Text(), whole)
	if err != nil {
		return err
	}
	for ; j.pages > 0; j.pages-- {
		if err := j.empty(j.pages); err != nil {
			return err
		}
	}
	j.begin(root)
	return nil
}

// SetAside is [SetAside] for the document and its pages, when what they hold
// proves invalid. After [ErrDamaged] the journal is empty.
func (j *Journal) SetAside(fault string) error {
	j.id = ""
	damage := SetAside(j.store, j.name, fault)
	for ; j.pages > 0 && errors.Is(damage, ErrDamaged); j.pages-- {
		if err := SetAside(j.store, j.pageName(j.pages), fault); !errors.Is(err, ErrDamaged) {
			return err
		}
		if err := j.empty(j.pages); err != nil {
			return err
		}
	}
	return damage
}

// begin starts the list of changes to root. A document that is no larger than a
// page gets none, since it costs no more to write whole.
func (j *Journal) begin(root envelope) {
	j.id, j.room, j.last, j.lastSize = root.Journal, len(root.Data), nil, 0
	if j.room <= pageSize {
		j.room = 0
	}
}

func (j *Journal) empty(page int) error {
	return SaveJSON(j.store, j.pageName(page), j.version, []struct{}{})
}

func (j *Journal) pageName(n int) string {
	return fmt.Sprintf("%s-%d.json", strings.TrimSuffix(j.name, ".json"), n)
}
