package pd

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/lls"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// maxLLSHeld bounds the bytes held of each kind of table. It leaves room for a
// signed and an unsigned copy of all that fits in a message.
const maxLLSHeld = 2 * maxParams

// An llsKind describes the AEAT or the OSN.
type llsKind struct {
	id            uint8
	alertingType  a338.AlertingType
	root, message string // names of elements
	publish       func([]byte) error
}

// unpack returns the documents that can be read, in UTF-8, and an error about
// the others.
func (k llsKind) unpack(payloads []lls.Payload) (docs []string, unread error) {
	room := maxParams
	for _, p := range payloads {
		var doc string
		data, err := inflate.Gunzip(p.Data, room)
		if err == nil {
			room -= len(data)
			doc, err = xmldoc.ToUTF8(data)
		}
		if err == nil {
			_, err = k.parse(doc)
		}
		if err != nil {
			unread = errors.Join(unread, fmt.Errorf("pd: read %s from LLS: %w", k.alertingType, err))
			continue
		}
		docs = append(docs, doc)
	}
	return docs, unread
}

// parse returns a document's root. A lone AEA is a table of one.
func (k llsKind) parse(doc string) (*xmldoc.Element, error) {
	root, err := xmldoc.Parse([]byte(doc), maxParams)
	switch {
	case err != nil:
		return nil, err
	case k.id == lls.AEAT && root.Name == k.message:
		root = &xmldoc.Element{Space: root.Space, Name: k.root, Children: []*xmldoc.Element{root}}
	case root.Name != k.root:
		return nil, fmt.Errorf("the root element is %.64q, not %s", root.Name, k.root)
	}
	root.SetAsideVendors()
	return root, nil
}

// merge returns one document with the messages of all sources. If one of
// theirs has them all, it is that one, unaltered.
func (k llsKind) merge(sources map[llsSource]llsEntry) (string, error) {
	var docs []string
	size := 0
	for _, source := range slices.Sorted(maps.Keys(sources)) {
		for _, doc := range sources[source].docs {
			size += len(doc)
			if !slices.Contains(docs, doc) {
				docs = append(docs, doc)
			}
		}
	}
	if size > maxLLSHeld {
		return "", fmt.Errorf("pd: the LLS groups' tables come to %d bytes, and the limit is %d", size, maxLLSHeld)
	}
	only := docs[0]
	var roots []*xmldoc.Element
	for _, doc := range docs {
		root, _ := k.parse(doc) // unpack has read it.
		if root.Child(k.message) != nil {
			only, roots = doc, append(roots, root)
		}
	}
	if len(roots) <= 1 {
		return only, nil
	}
	data, err := joinTables(roots, k.message)
	if err != nil {
		return "", fmt.Errorf("pd: merge the LLS groups' tables: %w", err)
	}
	return string(data), nil
}

// joinTables writes the content of all roots, without repeats, under the first.
// It copies elements, since an alert with a mistake in it cannot be marshalled.
func joinTables(roots []*xmldoc.Element, message string) ([]byte, error) {
	all := xmldoc.Element{Space: roots[0].Space, Name: roots[0].Name}
	for _, root := range roots {
		for m := range root.All(message) {
			moveNamespace(m, m.Space, all.Space) // In another, it would pass for a vendor's.
		}
		all.Attrs = append(all.Attrs, root.Attrs...)
		all.Children = append(all.Children, root.Children...)
	}
	content, seen := all.Unknown(), make(map[string]bool)
	content.Elements = slices.DeleteFunc(content.Elements, func(e xmldoc.Extension) bool {
		repeat := seen[e.XML]
		seen[e.XML] = true
		return repeat
	})
	var w xmldoc.Writer
	w.Declaration()
	w.Start(all.Name, xmldoc.Opt("xmlns", all.Space))
	w.Extensions(content)
	w.End()
	return w.Bytes()
}

func moveNamespace(e *xmldoc.Element, from, to string) {
	if e.Space == from {
		e.Space = to
	}
	for _, child := range e.Children {
		moveNamespace(child, from, to)
	}
}
