package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"reflect"
)

var (
	// ErrDamaged reports a document that could not be read and has been set
	// aside. The caller may start afresh.
	ErrDamaged = errors.New("damaged, and set aside")

	// ErrNewer reports a document from a later release. It is left as it is,
	// and the caller must not save over it.
	ErrNewer = errors.New("written by a later release")
)

// An envelope is the stored form of every document. Its checksum covers the
// data without white space, so that reformatting the file does not damage it.
type envelope struct {
	Version int             `json:"version"`
	CRC32   uint32          `json:"crc32"`
	Journal string          `json:"journal,omitempty"` // the ID that ties a Journal's pages to its document
	Data    json.RawMessage `json:"data"`
}

func checksum(data []byte, journal string) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(data), crc32.IEEETable, []byte(journal))
}

// SaveJSON saves v as that version of a document's format.
func SaveJSON(s Store, name string, version int, v any) error {
	_, err := saveEnvelope(s, name, version, "", v)
	return err
}

func saveEnvelope(s Store, name string, version int, journal string, v any) (envelope, error) {
	data, err := json.Marshal(v)
	e := envelope{Version: version, CRC32: checksum(data, journal), Journal: journal, Data: data}
	if err == nil {
		data, err = json.Marshal(e)
	}
	if err == nil {
		err = s.Save(name, append(data, '\n'))
	}
	if err != nil {
		return envelope{}, fmt.Errorf("save %s: %w", name, err)
	}
	return e, nil
}

// LoadJSON reads a document of that version, or an earlier one, into the value
// that v points to. A missing document is an error that matches fs.ErrNotExist;
// see also [ErrDamaged] and [ErrNewer]. After an error, *v is as it was. No
// error quotes the document, which may be private.
func LoadJSON(s Store, name string, version int, v any) error {
	_, err := loadEnvelope(s, name, version, v)
	return err
}

func loadEnvelope(s Store, name string, version int, v any) (envelope, error) {
	stored, err := s.Load(name)
	if err != nil {
		return envelope{}, fmt.Errorf("load %s: %w", name, err)
	}
	var e envelope
	if json.Unmarshal(stored, &e) != nil || e.Version < 1 {
		return envelope{}, SetAside(s, name, "it is not a versioned JSON document")
	}
	if e.Version > version {
		return envelope{}, fmt.Errorf("%s: %w: version %d, and this one reads %d", name, ErrNewer, e.Version, version)
	}
	var data bytes.Buffer
	if json.Compact(&data, e.Data) != nil || checksum(data.Bytes(), e.Journal) != e.CRC32 {
		return envelope{}, SetAside(s, name, "its checksum is wrong")
	}
	target := reflect.ValueOf(v).Elem()
	fresh := reflect.New(target.Type())
	if json.Unmarshal(data.Bytes(), fresh.Interface()) != nil {
		return envelope{}, SetAside(s, name, "its data has the wrong shape")
	}
	target.Set(fresh.Elem())
	return e, nil
}

// SetAside sets a document aside because of a fault, and returns the error to
// report, which matches [ErrDamaged] only if the document is out of the way.
func SetAside(s Store, name, fault string) error {
	if err := s.SetAside(name); err != nil {
		return fmt.Errorf("%s is damaged (%s) and cannot be set aside: %w", name, fault, err)
	}
	return fmt.Errorf("%s: %w: %s", name, ErrDamaged, fault)
}
