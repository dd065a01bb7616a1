package pdi

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Parse reads a PDI table. It keeps what it does not know, and refuses only what
// it would otherwise misread; [Table.Validate] reports the rest.
func Parse(data []byte) (*Table, error) {
	root, minor, err := openDocument(data, "PDITable")
	if err != nil {
		return nil, err
	}
	var r tableReader
	r.require(root, "pdiTableVersion")
	t := &Table{
		MinorVersion: minor,
		ID:           root.Attr("pdiTableId"),
		Version:      xmldoc.Uint[uint8](&r.Reader, root, "pdiTableVersion"),
		Time:         r.Time(root, "time"),
	}
	t.Extensions = readChildren(root, func(c *xmldoc.Element) bool {
		known := Kind(c.Name).known()
		if known {
			t.Questions = append(t.Questions, r.question(c))
		}
		return known
	}, "protocolVersion", "pdiTableId", "pdiTableVersion", "time")
	if err := r.Err(); err != nil {
		return nil, prefixed(err)
	}
	return t, nil
}

// ParseDocument reads a QIAD, QBAD, QSAD, QTAD or QAAD, as tolerantly as [Parse].
func ParseDocument(data []byte) (*Document, error) {
	root, minor, err := openDocument(data, "QIAD", "QBAD", "QSAD", "QTAD", "QAAD")
	if err != nil {
		return nil, err
	}
	var (
		r     tableReader
		d     = &Document{MinorVersion: minor}
		count int
	)
	d.Extensions = readChildren(root, func(c *xmldoc.Element) bool {
		known := Kind(c.Name).known()
		if known {
			d.Question = r.question(c)
			count++
		}
		return known
	}, "protocolVersion")
	if want := Kind(strings.TrimSuffix(root.Name, "D")); count != 1 || d.Question.Kind != want {
		r.Fail(root.Errorf("must hold one %s and no other question", want))
	}
	if err := r.Err(); err != nil {
		return nil, prefixed(err)
	}
	return d, nil
}

// openDocument returns a root element that has one of the names, and the minor
// number of its protocolVersion.
func openDocument(data []byte, names ...string) (root *xmldoc.Element, minor uint8, err error) {
	if root, err = xmldoc.Parse(data, MaxSize); err != nil {
		return nil, 0, prefixed(err)
	}
	if !slices.Contains(names, root.Name) {
		return nil, 0, prefixed(root.Errorf("the root is not %s", strings.Join(names, " or ")))
	}
	text := cmp.Or(root.Attr("protocolVersion"), "10")
	version, err := strconv.ParseUint(text, 16, 8)
	if err != nil || len(text) != 2 {
		return nil, 0, prefixed(root.Errorf("protocolVersion %.20q is not two hexadecimal digits", text))
	}
	if version>>4 != majorVersion {
		return nil, 0, fmt.Errorf("%w %d in %s", ErrMajorVersion, version>>4, root.Name)
	}
	return root, uint8(version & 0x0F), nil
}

// readChildren offers take each child that is not a vendor's. It returns the
// children that were not taken, and the attributes other than those named.
func readChildren(e *xmldoc.Element, take func(*xmldoc.Element) bool, attrs ...string) Extensions {
	var rest xmldoc.Element
	for _, c := range e.Children {
		own := c.Space == e.Space || c.Space == "" || c.Space == namespace
		if !own || take == nil || !take(c) {
			rest.Children = append(rest.Children, c)
		}
	}
	bare := xmldoc.Element{Attrs: e.Attrs}
	return Extensions{Attrs: bare.Unknown(attrs...).Attrs, Elements: rest.Unknown().Elements}
}

// A tableReader reads questions, and keeps the first error.
type tableReader struct{ xmldoc.Reader }

// require fails if an attribute is absent. It is for those whose absence would
// otherwise be read as a valid zero.
func (r *tableReader) require(e *xmldoc.Element, name string) {
	if e.Attr(name) == "" {
		r.Fail(e.Errorf("%s is missing", name))
	}
}

func (r *tableReader) question(e *xmldoc.Element) Question {
	q := Question{
		Kind:    Kind(e.Name),
		ID:      e.Attr("id"),
		Expires: r.Time(e, "expire"),
		Set:     optionalAttr(r, e, "xactionSetId", nil, xmldoc.ParseUint[uint16]),
	}
	q.Extensions = readChildren(e, func(c *xmldoc.Element) bool {
		switch {
		case c.Name == "Q" && q.Kind != Opaque:
			r.wording(c, &q)
		case c.Name == "A":
			q.Answers = append(q.Answers, r.answer(c, q.Kind))
		default:
			return false
		}
		return true
	}, "id", "expire", "xactionSetId")
	return q
}

// wording adds a Q element to q. Table 8.1 allows one, but the text below it
// speaks of one for each language, so several are merged.
func (r *tableReader) wording(e *xmldoc.Element, q *Question) {
	attrs := []string{"lang"}
	if q.Kind == Integer {
		attrs = append(attrs, "loEnd", "hiEnd")
		q.Min = optionalAttr(r, e, "loEnd", q.Min, parseXSInt)
		q.Max = optionalAttr(r, e, "hiEnd", q.Max, parseXSInt)
	}
	if q.Kind == Selection {
		attrs = append(attrs, "minChoices", "maxChoices")
		q.MinChoices = optionalAttr(r, e, "minChoices", q.MinChoices, xmldoc.ParseUint[uint8])
		q.MaxChoices = optionalAttr(r, e, "maxChoices", q.MaxChoices, xmldoc.ParseUint[uint8])
	}
	inherited := e.Lang()
	unknown := readChildren(e, func(c *xmldoc.Element) bool {
		lang := cmp.Or(c.Lang(), inherited)
		switch {
		case c.Name == "QText":
			q.Prompts = append(q.Prompts, Prompt{Text: c.Prose(), Lang: lang, Extensions: readChildren(c, nil, "lang")})
		case c.Name == "Selection" && q.Kind == Selection:
			r.require(c, "selectionId")
			if q.Choices == nil {
				q.Choices = slices.Grow(q.Choices, e.Count("Selection"))
			}
			q.Choices = append(q.Choices, Choice{
				ID:         xmldoc.Uint[uint8](&r.Reader, c, "selectionId"),
				Text:       c.Prose(),
				Lang:       lang,
				Extensions: readChildren(c, nil, "selectionId", "lang"),
			})
		default:
			return false
		}
		return true
	}, attrs...)
	if q.QExtensions.Attrs == nil { // One element cannot have an attribute twice.
		q.QExtensions.Attrs = unknown.Attrs
	}
	q.QExtensions.Elements = append(q.QExtensions.Elements, unknown.Elements...)
}

// answer reads an A element. Its errors do not quote the value, because they may
// be logged.
func (r *tableReader) answer(e *xmldoc.Element, kind Kind) Answer {
	var (
		a     = Answer{Time: r.Time(e, "time")}
		attrs = []string{"answer", "time"}
		err   error
	)
	value, present := e.LookupAttr("answer")
	switch kind {
	case Integer:
		a.Int, err = parseXSInt(value)
	case Boolean:
		a.Bool, err = xmldoc.ParseBool(value)
	case Selection:
		a.Choice, err = xmldoc.ParseUint[uint8](value)
	case Text:
		a.Text, a.Lang, attrs = value, e.Lang(), append(attrs, "lang")
	case Opaque:
		a.Text = value
	}
	if !present || err != nil {
		r.Fail(e.Errorf("answer is missing, or not of the type that a %s takes", kind))
	}
	a.Extensions = readChildren(e, nil, attrs...)
	return a
}

func optionalAttr[T any](r *tableReader, e *xmldoc.Element, name string, otherwise *T, parse func(string) (T, error)) *T {
	return xmldoc.Value(&r.Reader, e, name, otherwise, func(s string) (*T, error) {
		v, err := parse(s)
		return &v, err
	})
}

func parseXSInt(s string) (int32, error) {
	n, err := strconv.ParseInt(s, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a 32-bit integer: %w", s, errors.Unwrap(err))
	}
	return int32(n), nil
}
