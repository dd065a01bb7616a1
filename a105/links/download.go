package links

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const downloadNamespace = "http://www.atsc.org/XMLSchemas/iss/iss-cadd-1"

// A Download is a Content Access Download Descriptor (A/105 A.4.1).
type Download struct {
	Items      []DownloadItem `json:"items"`
	Extensions Extensions     `json:"extensions,omitzero"`
}

// A DownloadItem is one ContentItem of a [Download].
type DownloadItem struct {
	// Expiration is when the content is to be deleted. Zero: never.
	Expiration time.Time `json:"expiration,omitzero"`

	// Description holds the elements that OIPF DAE defines, such as Title and
	// ContentURL, and any others, in order and with their attributes.
	Description Extensions `json:"description,omitzero"`
}

// Expired reports whether the content should have been deleted by now.
func (i DownloadItem) Expired(now time.Time) bool { return expired(i.Expiration, now) }

// Text returns the text of the item's first element with that local name, such
// as "Title" or "ContentURL", or "" if there is none.
func (i DownloadItem) Text(name string) string {
	at := slices.IndexFunc(i.Description.Elements, func(e Extension) bool { return e.Name.Local == name })
	if at < 0 {
		return ""
	}
	return i.Description.Elements[at].Text
}

// ParseDownload reads a descriptor of at most 1 MiB, in OIPF's namespace or ATSC's.
func ParseDownload(data []byte) (*Download, error) {
	root, err := parseRoot(data, "Contents", maxDocument)
	if err != nil {
		return nil, fmt.Errorf("links: %w", err)
	}
	root.AssumeNamespace(downloadNamespace)
	d := &Download{Extensions: root.Unknown("ContentItem")}
	for e := range root.All("ContentItem") {
		item := DownloadItem{Description: e.Unknown("Expiration")}
		if expiration := e.Child("Expiration"); expiration.Text() != "" {
			if item.Expiration, err = xmldoc.ParseTime(expiration.Text()); err != nil {
				return nil, fmt.Errorf("links: %w", expiration.Errorf("%w", err))
			}
		}
		d.Items = append(d.Items, item)
	}
	return d, nil
}

// Validate reports items with nothing to download or an impossible Expiration.
// It does not check the rest of OIPF's schema.
func (d *Download) Validate() error {
	var f findings
	for i, item := range d.Items {
		where := fmt.Sprintf("ContentItem %d", i+1)
		f.add(where+" Expiration", checkTime(item.Expiration))
		if item.Text("ContentURL") == "" {
			f.add(where, errors.New("it has no ContentURL"))
		}
	}
	return f.Err("links")
}

// Marshal writes the descriptor, unless Validate finds fault with it.
func (d *Download) Marshal() ([]byte, error) {
	if err := d.Validate(); err != nil {
		return nil, err
	}
	var w xmldoc.Writer
	w.Start("Contents", xmldoc.A("xmlns", downloadNamespace))
	for _, item := range d.Items {
		w.Start("ContentItem")
		w.Extensions(item.Description)
		if !item.Expiration.IsZero() {
			w.Leaf("Expiration", timeText(item.Expiration))
		}
		w.End()
	}
	w.Extensions(d.Extensions)
	w.End()
	return finish(&w, maxDocument)
}
