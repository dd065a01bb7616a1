package pdi_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105/pdi"
)

const filterDescriptor = "\x8E\x1B\x03" + "\x03age\x22\x01\x1E\x02\x01\x00" + "\x03fan\x41\x01\x01" + "\x03zip\x61\x03abc"

func criterionXML(kind, id, attrs, value string) string {
	return fmt.Sprintf(`<%[1]sCriterion id=%q><CriterionValue %s>%s</CriterionValue></%[1]sCriterion>`, kind, id, attrs, value)
}

func TestFilterPassesInEveryForm(t *testing.T) {
	s := stockedProfile(t, pdi.ProfileConfig{})
	storeOK(t, s.SetPDI(answerXML("QIA", "age", "130"), answerXML("QBA", "fan", "false"), answerXML("QSA", "sport", "2")))
	golf, judo := criterionXML("QSA", "sport", "", "1"), criterionXML("QSA", "sport", "", "2")
	for criteria, want := range map[string]bool{
		criterionXML("QIA", "age", `extent="131"`, "0"): true,
		criterionXML("QIA", "age", `extent="130"`, "0"): false,
		criterionXML("QIA", "age", "", "131"):           false,
		criterionXML("QBA", "age", "", "false"):         false,
		criterionXML("QTA", "state", `lang="en"`, ""):   false,
		criterionXML("QAA", "token", "", "QQ=="):        true,
		judo + criterionXML("QBA", "fan", "", "false"):  true,
		judo + criterionXML("QBA", "fan", "", "true"):   false,
		judo + golf: true,
		golf:        false,
	} {
		f, err := pdi.ParseFilter([]byte("<FilteringCriteria>" + criteria + "</FilteringCriteria>"))
		storeOK(t, err)
		data, err := f.Marshal()
		storeOK(t, err)
		if again, err := pdi.ParseFilter(data); err != nil || !reflect.DeepEqual(f, again) {
			t.Errorf("%s was written as %s: %v", criteria, data, err)
		}
		loop, err := f.MarshalDescriptors()
		storeOK(t, err)
		binary, err := pdi.ParseFilterDescriptors(loop)
		storeOK(t, err)
		if s.Passes(f) != want || s.Passes(binary) != want {
			t.Errorf("%s: XML %t, descriptors %t, want %t", criteria, s.Passes(f), s.Passes(binary), want)
		}
	}
}

func TestFilterSpellsLanguageAsTablesDo(t *testing.T) {
	for _, attr := range []string{`lang="es"`, `xml:lang="es"`} {
		f, err := pdi.ParseFilter([]byte("<FilteringCriteria>" + criterionXML("QTA", "state", attr, "Tejas") + "</FilteringCriteria>"))
		storeOK(t, err)
		data, err := f.Marshal()
		storeOK(t, err)
		if !strings.Contains(string(data), `<CriterionValue xml:lang="es">Tejas<`) {
			t.Errorf("%s was written as %s", attr, data)
		}
	}
}

func TestFilterDescriptorOnTheWire(t *testing.T) {
	want := &pdi.Filter{Criteria: []pdi.Criterion{
		{ID: "age", Kind: pdi.Integer, Values: []pdi.CriterionValue{{Int: 30}, {Int: 256}}},
		{ID: "fan", Kind: pdi.Boolean, Values: []pdi.CriterionValue{{Bool: true}}},
		{ID: "zip", Kind: pdi.Text, Values: []pdi.CriterionValue{{Text: "abc"}}},
	}}
	if got, err := pdi.ParseFilterDescriptors([]byte("\x52\x01\x07" + filterDescriptor)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("read %+v, %v", got, err)
	}
	if got, err := want.MarshalDescriptors(); err != nil || string(got) != filterDescriptor {
		t.Errorf("wrote %q, %v", got, err)
	}
	body := filterDescriptor[2:]
	for n := 1; n < len(body); n++ {
		if _, err := pdi.ParseFilterDescriptors(append([]byte{0x8E, byte(n)}, body[:n]...)); err == nil {
			t.Errorf("a body of %d bytes was read", n)
		}
	}
}

func TestEmptyFilterDescriptorHasNoCriteria(t *testing.T) {
	for loop, criteria := range map[string]int{"\x8E\x00": 0, "\x8E\x01\x00": 0, "\x8E\x00" + filterDescriptor: 3} {
		if f, err := pdi.ParseFilterDescriptors([]byte(loop)); err != nil || len(f.Criteria) != criteria {
			t.Errorf("% X: got %+v, %v", loop, f, err)
		}
	}
}

func TestFilterRefusesWhatADescriptorCannotHold(t *testing.T) {
	one := []pdi.CriterionValue{{}}
	for _, c := range []pdi.Criterion{
		{Kind: pdi.Text, Values: one}, {ID: "a", Values: one}, {ID: "a", Kind: pdi.Text},
		{ID: strings.Repeat("a", 252), Kind: pdi.Text, Values: one},
		{ID: "a", Kind: pdi.Integer, Values: []pdi.CriterionValue{{Int: -1}}},
		{ID: "a", Kind: pdi.Integer, Values: []pdi.CriterionValue{{Extent: 257}}},
		{ID: "a", Kind: pdi.Selection, Values: []pdi.CriterionValue{{Int: 256}}},
	} {
		if _, err := (&pdi.Filter{Criteria: []pdi.Criterion{c}}).MarshalDescriptors(); err == nil {
			t.Errorf("%+v was written", c)
		}
	}
}

func fuzzFilterForm(f *testing.F, seed string, parse func([]byte) (*pdi.Filter, error), marshal func(*pdi.Filter) ([]byte, error)) {
	f.Add([]byte(seed))
	f.Fuzz(func(t *testing.T, data []byte) {
		filter, err := parse(data)
		if err != nil {
			return
		}
		if data, err = marshal(filter); err == nil {
			_, err = parse(data)
			storeOK(t, err)
		}
	})
}

func FuzzParseFilter(f *testing.F) {
	seed := "<FilteringCriteria>" + criterionXML("QIA", "age", `extent="2"`, "1") + "</FilteringCriteria>"
	fuzzFilterForm(f, seed, pdi.ParseFilter, (*pdi.Filter).Marshal)
}

func FuzzParseFilterDescriptors(f *testing.F) {
	fuzzFilterForm(f, filterDescriptor, pdi.ParseFilterDescriptors, (*pdi.Filter).MarshalDescriptors)
}
