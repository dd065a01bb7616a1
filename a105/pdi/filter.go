package pdi

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/internal/faults"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const filterElement = "FilteringCriteria"

// A Filter says which viewers a service or a content item suits (A/105 8.5). It
// passes if, for each question that it names, one of the values is an answer.
type Filter struct {
	// MinorVersion is the low digit of protocolVersion, whose high digit is 1.
	MinorVersion uint8       `json:"minorProtocolVersion,omitzero"`
	Criteria     []Criterion `json:"criteria"`
	Extensions   Extensions  `json:"extensions,omitzero"`
}

// A Criterion lists acceptable answers to one question.
type Criterion struct {
	ID         string           `json:"id"` // of the question
	Kind       Kind             `json:"kind"`
	Values     []CriterionValue `json:"values"`
	Extensions Extensions       `json:"extensions,omitzero"`
}

// A CriterionValue is an acceptable answer. The criterion's Kind says which
// fields count.
type CriterionValue struct {
	// Int is an integer or the ID of a selection. With an Extent above 1, the value
	// is the range of Extent integers that starts at Int.
	Int    int64  `json:"int,omitzero"`
	Extent uint32 `json:"extent,omitzero"`
	Bool   bool   `json:"bool,omitzero"`
	// Text is a text, or the answer to a QAA. Lang plays no part in matching.
	Text       string     `json:"text,omitzero"`
	Lang       string     `json:"lang,omitzero"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// ParseFilter reads a FilteringCriteria element (A/105 8.5.2), as tolerantly as
// [Parse].
func ParseFilter(data []byte) (*Filter, error) {
	root, minor, err := openDocument(data, filterElement)
	if err != nil {
		return nil, err
	}
	var r xmldoc.Reader
	f := &Filter{MinorVersion: minor}
	f.Extensions = readChildren(root, func(e *xmldoc.Element) bool {
		name, ok := strings.CutSuffix(e.Name, "Criterion")
		if !ok || !Kind(name).known() {
			return false
		}
		c := Criterion{ID: e.Attr("id"), Kind: Kind(name)}
		c.Extensions = readChildren(e, func(v *xmldoc.Element) bool {
			known := v.Name == "CriterionValue"
			if known {
				c.Values = append(c.Values, readCriterionValue(&r, v, c.Kind))
			}
			return known
		}, "id")
		f.Criteria = append(f.Criteria, c)
		return true
	}, "protocolVersion")
	if err := r.Err(); err != nil {
		return nil, prefixed(err)
	}
	return f, nil
}

func readCriterionValue(r *xmldoc.Reader, e *xmldoc.Element, kind Kind) CriterionValue {
	v := CriterionValue{Extensions: readChildren(e, nil, "extent", "lang")}
	var err error
	switch kind {
	case Integer, Selection:
		v.Int, err = strconv.ParseInt(e.Text(), 10, 64)
		v.Extent = xmldoc.Uint[uint32](r, e, "extent")
	case Boolean:
		v.Bool, err = xmldoc.ParseBool(e.Text())
	default:
		v.Text, v.Lang = e.Text(), e.Lang()
	}
	if err != nil {
		r.Fail(e.Errorf("%w", err))
	}
	return v
}

// Validate reports all that A/105 8.5.2 forbids.
func (f *Filter) Validate() error {
	var errs faults.List
	if len(f.Criteria) == 0 {
		errs.Add(errors.New("pdi: FilteringCriteria: no criterion"))
	}
	if f.MinorVersion > 0xF {
		errs.Add(fmt.Errorf("pdi: FilteringCriteria: minor version %d is above 15", f.MinorVersion))
	}
	for i, c := range f.Criteria {
		if err := c.validate(); err != nil {
			errs.Add(fmt.Errorf("pdi: criterion %d (%q): %w", i+1, c.ID, err))
		}
	}
	return errs.Err("pdi")
}

func (c Criterion) validate() error {
	switch {
	case c.ID == "":
		return errors.New("no id")
	case !c.Kind.known():
		return errors.New("unknown kind")
	case len(c.Values) == 0:
		return errors.New("no value")
	case c.Kind == Boolean && len(c.Values) > 1:
		return errors.New("more than one Boolean value")
	}
	for _, v := range c.Values {
		switch {
		case v.Int < math.MinInt32 || v.Int > math.MaxInt32:
			return fmt.Errorf("%d does not fit 32 bits", v.Int)
		case c.Kind == Selection && (v.Int < 0 || v.Int > math.MaxUint8):
			return fmt.Errorf("selection %d is not from 0 to 255", v.Int)
		case c.Kind != Integer && v.Extent != 0:
			return errors.New("only an integer has an extent")
		}
	}
	return nil
}

// Marshal writes a valid filter as a FilteringCriteria element. It has no XML
// declaration, since its place is inside a TPT's ContentItem.
func (f *Filter) Marshal() ([]byte, error) {
	if err := f.Validate(); err != nil {
		return nil, err
	}
	var w xmldoc.Writer
	w.Start(filterElement, xmldoc.A("xmlns", namespace), xmldoc.A("protocolVersion", fmt.Sprintf("%X%X", majorVersion, f.MinorVersion)))
	for _, c := range f.Criteria {
		w.Start(string(c.Kind)+"Criterion", xmldoc.A("id", c.ID))
		for _, v := range c.Values {
			v.write(&w, c.Kind)
		}
		w.Extensions(c.Extensions)
		w.End()
	}
	w.Extensions(f.Extensions)
	w.End()
	data, err := w.Bytes()
	return data, prefixed(err)
}

func (v CriterionValue) write(w *xmldoc.Writer, kind Kind) {
	text, extent, lang := v.Text, "", ""
	switch kind {
	case Integer, Selection:
		text = strconv.FormatInt(v.Int, 10)
		if v.Extent > 1 {
			extent = strconv.FormatUint(uint64(v.Extent), 10)
		}
	case Boolean:
		text = strconv.FormatBool(v.Bool)
	case Text:
		lang = v.Lang
	}
	w.Start("CriterionValue", xmldoc.Opt("extent", extent), xmldoc.Opt("xml:lang", lang))
	w.Text(text)
	w.Extensions(v.Extensions)
	w.End()
}
