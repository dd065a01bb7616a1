// Package osn reads the On Screen message Notification of ATSC A/331. With it a
// broadcaster asks receivers not to cover text that is part of the picture.
//
// A companion gets the document as an alerting fragment of type OSN.
package osn

import (
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/lls"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const (
	rootName  = "OnScreenMessageNotification"
	entryName = "KeepScreenClear"
	maxSize   = 1 << 20
)

// Extensions holds the attributes and elements that the schema does not define.
type Extensions = xmldoc.Extensions

// A Notification is one OnScreenMessageNotification document.
type Notification struct {
	Entries    []Entry    `json:"keepScreenClear"`
	Extensions Extensions `json:"extensions,omitzero"`

	missing []error
}

// An Entry is a KeepScreenClear element, with the schema's defaults filled in.
type Entry struct {
	BSID uint16 `json:"bsid"` // the broadcast stream
	// ServiceID is the first service meant, or nil if the entry names none.
	ServiceID      *uint16       `json:"serviceId,omitempty"`
	ServiceIDRange uint16        `json:"serviceIdRange,omitzero"`
	Duration       time.Duration `json:"notificationDuration"` // from its receipt
	KeepClear      bool          `json:"kscFlag"`
	Version        uint8         `json:"version"`
	Extensions     Extensions    `json:"extensions,omitzero"`
}

// Parse reads a document of at most 1 MiB, in any namespace or none.
func Parse(data []byte) (*Notification, error) {
	n, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("osn: %w", err)
	}
	return n, nil
}

// ErrNotOSN means that a Low Level Signaling table holds no notification.
var ErrNotOSN = errors.New("osn: the LLS table holds no On Screen message Notification")

// ParseLLS reads the payload of a Low Level Signaling datagram: a notification,
// or the first in a SignedMultiTable. It does not check the signature.
func ParseLLS(data []byte) (*Notification, error) {
	table, err := lls.Split(data)
	if err != nil {
		return nil, fmt.Errorf("osn: %w", err)
	}
	for _, p := range table.Payloads {
		if p.ID != lls.OSN {
			continue
		}
		doc, err := inflate.Gunzip(p.Data, maxSize)
		if err != nil {
			return nil, fmt.Errorf("osn: LLS payload: %w", err)
		}
		return Parse(doc)
	}
	return nil, ErrNotOSN
}

func parse(data []byte) (*Notification, error) {
	root, err := xmldoc.Parse(data, maxSize)
	if err != nil {
		return nil, err
	}
	if root.Name != rootName {
		return nil, root.Errorf("not an %s", rootName)
	}
	var r xmldoc.Reader
	n := &Notification{Entries: []Entry{}, Extensions: root.Unknown(entryName)}
	for e := range root.All(entryName) {
		entry := Entry{
			BSID:           xmldoc.Uint[uint16](&r, e, "bsid"),
			ServiceIDRange: xmldoc.Uint[uint16](&r, e, "serviceIdRange"),
			Duration:       xmldoc.Value(&r, e, "notificationDuration", time.Minute, xmldoc.ParseDuration),
			KeepClear:      r.Bool(e, "kscFlag", true),
			Version:        xmldoc.Uint[uint8](&r, e, "version"),
			Extensions:     e.Unknown("bsid", "serviceId", "serviceIdRange", "notificationDuration", "kscFlag", "version"),
		}
		if e.Attr("serviceId") != "" {
			entry.ServiceID = new(xmldoc.Uint[uint16](&r, e, "serviceId"))
		}
		n.Entries = append(n.Entries, entry)
		for _, name := range []string{"bsid", "version"} {
			if e.Attr(name) == "" {
				n.missing = append(n.missing, fmt.Errorf("osn: %s %d: %s is missing", entryName, len(n.Entries), name))
			}
		}
	}
	return n, r.Err()
}

// Validate reports the required attributes that the parsed document lacked.
func (n *Notification) Validate() error { return errors.Join(n.missing...) }
