package pdi

import (
	"encoding/xml"
	"fmt"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Marshal writes the table as XML. It refuses what [Table.Validate] reports.
func (t *Table) Marshal() ([]byte, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	return writeDocument("PDITable", t.MinorVersion, t.Questions, t.Extensions,
		xmldoc.A("pdiTableId", t.ID), numberAttr("pdiTableVersion", &t.Version), timeAttr("time", t.Time))
}

// Marshal writes the document as XML. It refuses what [Document.Validate] reports.
func (d *Document) Marshal() ([]byte, error) {
	if err := d.Validate(); err != nil {
		return nil, err
	}
	return writeDocument(string(d.Question.Kind)+"D", d.MinorVersion, []Question{d.Question}, d.Extensions)
}

func writeDocument(root string, minor uint8, questions []Question, x Extensions, attrs ...xml.Attr) ([]byte, error) {
	var w xmldoc.Writer
	w.Declaration()
	w.Start(root, append([]xml.Attr{
		xmldoc.A("xmlns", namespace),
		xmldoc.A("protocolVersion", fmt.Sprintf("%X%X", majorVersion, minor)),
	}, attrs...)...)
	for i := range questions {
		questions[i].write(&w)
	}
	w.Extensions(x)
	w.End()
	data, err := w.Bytes()
	if len(data) > MaxSize {
		return nil, fmt.Errorf("pdi: %w: the limit is %d bytes", ErrTooLarge, MaxSize)
	}
	return data, prefixed(err)
}

func (q *Question) write(w *xmldoc.Writer) {
	leaf := func(name, text string, x Extensions, attrs ...xml.Attr) {
		w.Start(name, attrs...)
		if text != "" {
			w.Text(text)
		}
		w.Extensions(x)
		w.End()
	}
	w.Start(string(q.Kind), xmldoc.A("id", q.ID), timeAttr("expire", q.Expires), numberAttr("xactionSetId", q.Set))
	if q.Kind != Opaque {
		w.Start("Q", numberAttr("loEnd", q.Min), numberAttr("hiEnd", q.Max),
			numberAttr("minChoices", q.MinChoices), numberAttr("maxChoices", q.MaxChoices))
		for _, p := range q.Prompts {
			leaf("QText", p.Text, p.Extensions, xmldoc.Opt("xml:lang", p.Lang))
		}
		for _, c := range q.Choices {
			leaf("Selection", c.Text, c.Extensions, numberAttr("selectionId", &c.ID), xmldoc.Opt("xml:lang", c.Lang))
		}
		w.Extensions(q.QExtensions)
		w.End()
	}
	for _, a := range q.Answers {
		leaf("A", "", a.Extensions, xmldoc.A("answer", a.lexical(q.Kind)), xmldoc.Opt("xml:lang", a.Lang), timeAttr("time", a.Time))
	}
	w.Extensions(q.Extensions)
	w.End()
}

// lexical returns the answer's value as XML spells it.
func (a *Answer) lexical(kind Kind) string {
	switch kind {
	case Integer:
		return strconv.Itoa(int(a.Int))
	case Boolean:
		return strconv.FormatBool(a.Bool)
	case Selection:
		return strconv.Itoa(int(a.Choice))
	default:
		return a.Text
	}
}

// numberAttr returns an attribute that is left out if n is nil.
func numberAttr[T uint8 | uint16 | int32](name string, n *T) xml.Attr {
	if n == nil {
		return xmldoc.Opt(name, "")
	}
	return xmldoc.A(name, strconv.Itoa(int(*n)))
}

// timeAttr returns an attribute that is left out if t is zero.
func timeAttr(name string, t time.Time) xml.Attr {
	if t.IsZero() {
		return xmldoc.Opt(name, "")
	}
	return xmldoc.A(name, t.UTC().Format(time.RFC3339Nano))
}
