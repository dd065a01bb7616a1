package xmldoc

import (
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Writer builds a well-formed document without indentation. Names are written
// as given, prefix and all, since some devices insist on particular prefixes.
// Characters that XML forbids are dropped. The first error is kept for
// [Writer.Bytes]. The zero value is ready.
type Writer struct {
	out  []byte
	open []openTag
	err  error

	scratch []byte      // for addAttrs to reuse
	order   []*xml.Attr // for canonical to reuse
}

type openTag struct {
	name     string
	end      int               // where its ">" is in the output
	attrs    map[string]bool   // those written
	prefixes map[string]string // made up for namespaces, by namespace
}

// A returns an attribute. Its name may have a prefix, as "xml:lang" has.
func A(name, value string) xml.Attr {
	return xml.Attr{Name: xml.Name{Local: name}, Value: value}
}

// Opt returns an attribute that is left out if its value is empty.
func Opt(name, value string) xml.Attr {
	if value == "" {
		return xml.Attr{}
	}
	return A(name, value)
}

// Declaration writes the XML declaration and a line break.
func (w *Writer) Declaration() {
	w.out = append(w.out, xml.Header...)
}

// Start opens an element.
func (w *Writer) Start(name string, attrs ...xml.Attr) {
	w.checkName(name)
	w.out = append(append(w.out, '<'), name...)
	w.open = append(w.open, openTag{name: name, end: len(w.out)})
	w.out = append(w.out, '>')
	w.addCheckedAttrs(attrs)
}

// End closes the innermost open element.
func (w *Writer) End() {
	tag := w.innermost()
	if tag == nil {
		return
	}
	if tag.end == len(w.out)-1 {
		w.out = append(w.out[:tag.end], "/>"...)
	} else {
		w.out = append(w.out, "</"+tag.name+">"...)
	}
	w.open = w.open[:len(w.open)-1]
}

// Leaf writes an element that holds only text.
func (w *Writer) Leaf(name, text string, attrs ...xml.Attr) {
	w.Start(name, attrs...)
	w.Text(text)
	w.End()
}

// Quotes in text stay as they are: some TVs do not understand them escaped.
var (
	textEscapes = []string{"&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#13;"}
	textEscaper = strings.NewReplacer(textEscapes...)
	attrEscaper = strings.NewReplacer(slices.Concat(textEscapes, []string{`"`, "&quot;", "\n", "&#10;", "\t", "&#9;"})...)
)

// Text writes character data in the open element.
func (w *Writer) Text(text string) {
	if w.innermost() != nil {
		w.out = append(w.out, textEscaper.Replace(dropForbidden(text))...)
	}
}

// Bytes returns the document, or the first error.
func (w *Writer) Bytes() ([]byte, error) {
	if w.err != nil {
		return nil, w.err
	}
	if len(w.open) > 0 {
		return nil, fmt.Errorf("<%s> is not closed", w.innermost().name)
	}
	if len(w.out) > surelySparse {
		if err := checkDensity(string(w.out)); err != nil {
			return nil, err
		}
	}
	return w.out, nil
}

// addCheckedAttrs is addAttrs for attributes that might repeat.
func (w *Writer) addCheckedAttrs(attrs []xml.Attr) {
	tag := w.innermost()
	if tag == nil || len(attrs) == 0 {
		return
	}
	if tag.attrs == nil {
		tag.attrs = map[string]bool{}
	}
	w.addAttrs(attrs, tag.attrs)
}

// addAttrs puts attributes in the start tag of the open element. Unless written
// is nil, it notes their names there, and a repeat is an error.
func (w *Writer) addAttrs(attrs []xml.Attr, written map[string]bool) {
	tag, text := w.innermost(), slices.Grow(w.scratch[:0], attrsSize(attrs))
	for _, attr := range attrs {
		if attr == (xml.Attr{}) {
			continue
		}
		name := attr.Name.Local
		if space := attr.Name.Space; space == xmlNamespace {
			name = "xml:" + name
		} else if space != "" {
			if tag.prefixes[space] == "" {
				if tag.prefixes == nil {
					tag.prefixes = map[string]string{}
				}
				tag.prefixes[space] = "ns" + strconv.Itoa(len(tag.prefixes)+1)
				text = w.appendAttr(text, written, "xmlns:"+tag.prefixes[space], space)
			}
			name = tag.prefixes[space] + ":" + name
		}
		text = w.appendAttr(text, written, name, attr.Value)
	}
	w.out = slices.Insert(w.out, tag.end, text...)
	tag.end += len(text)
	w.scratch = text
}

// attrsSize is the room that attrs take without prefixes and escapes.
func attrsSize(attrs []xml.Attr) (size int) {
	for _, attr := range attrs {
		size += len(attr.Name.Local) + len(` =""`) + len(attr.Value)
	}
	return size
}

func (w *Writer) appendAttr(text []byte, written map[string]bool, name, value string) []byte {
	w.checkName(name)
	if written[name] {
		w.fail(fmt.Errorf("<%s> has the attribute %s twice", excerpt(w.innermost().name), excerpt(name)))
	}
	if written != nil {
		written[name] = true
	}
	text = append(text, " "+name+`="`...)
	return append(append(text, attrEscaper.Replace(dropForbidden(value))...), '"')
}

func (w *Writer) checkName(name string) {
	first, local, prefixed := strings.Cut(name, ":")
	if !isName(first) || prefixed && !isName(local) {
		w.fail(fmt.Errorf("%q is not an XML name", excerpt(name)))
	}
}

// innermost returns the open element. It is an error if there is none.
func (w *Writer) innermost() *openTag {
	if len(w.open) == 0 {
		w.fail(errors.New("no element is open"))
		return nil
	}
	return &w.open[len(w.open)-1]
}

func (w *Writer) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}
