package pdi_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/a105/pdi"
)

const (
	wireStart = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"
	wireNames = ` xmlns="http://www.atsc.org/XMLSchemas/iss/iss-pdi-1" protocolVersion="10"`
	wireTable = wireStart + `<PDITable` + wireNames + ` pdiTableId="urn:t" pdiTableVersion="3" time="2026-01-02T03:04:05Z">` +
		`<QIA id="urn:i" expire="2030-01-01T00:00:00Z" xactionSetId="0"><Q loEnd="-1" hiEnd="9"><QText>Pets?</QText></Q></QIA>` +
		`<QBA id="urn:b"><Q><QText xml:lang="es">¿Fútbol?</QText></Q></QBA>` +
		`<QSA id="urn:s"><Q minChoices="2" maxChoices="2"><QText>Pick</QText><Selection selectionId="0">A</Selection>` +
		`<Selection selectionId="1">B &amp; C</Selection><Selection selectionId="2">D</Selection></Q></QSA>` +
		`<QTA id="urn:x"><Q><QText>Team?</QText></Q></QTA><QAA id="urn:a"><A answer="AA=="/></QAA></PDITable>`
)

func everyKind() *pdi.Table {
	return &pdi.Table{ID: "urn:t", Version: 3, Time: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), Questions: []pdi.Question{
		{
			Kind: pdi.Integer, ID: "urn:i", Expires: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), Set: new(uint16(0)),
			Min: new(int32(-1)), Max: new(int32(9)), Prompts: []pdi.Prompt{{Text: "Pets?"}},
		},
		{Kind: pdi.Boolean, ID: "urn:b", Prompts: []pdi.Prompt{{Text: "¿Fútbol?", Lang: "es"}}},
		{
			Kind: pdi.Selection, ID: "urn:s", MinChoices: new(uint8(2)), MaxChoices: new(uint8(2)), Prompts: []pdi.Prompt{{Text: "Pick"}},
			Choices: []pdi.Choice{{ID: 0, Text: "A"}, {ID: 1, Text: "B & C"}, {ID: 2, Text: "D"}},
		},
		{Kind: pdi.Text, ID: "urn:x", Prompts: []pdi.Prompt{{Text: "Team?"}}},
		{Kind: pdi.Opaque, ID: "urn:a", Answers: []pdi.Answer{{Text: "AA=="}}},
	}}
}

func wantCause(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), "pdi: ") || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want an error with %q", err, cause)
	}
}

func TestTableOnTheWire(t *testing.T) {
	got, err := pdi.Parse([]byte(wireTable))
	if diff := cmp.Diff(everyKind(), got); err != nil || diff != "" {
		t.Error(err, diff)
	}
	if data, err := everyKind().Marshal(); err != nil || string(data) != wireTable {
		t.Errorf("wrote %s, %v", data, err)
	}
}

func TestDocumentsOnTheWire(t *testing.T) {
	for i, c := range []struct {
		root, wire string
		answers    []pdi.Answer
	}{
		{"QIAD", `<A answer="-1" time="2026-01-02T03:04:05Z"/>`, []pdi.Answer{{Int: -1, Time: everyKind().Time}}},
		{"QBAD", `<A answer="true"/>`, []pdi.Answer{{Bool: true}}},
		{"QSAD", `<A answer="0"/><A answer="2"/>`, []pdi.Answer{{Choice: 0}, {Choice: 2}}},
		{"QTAD", `<A answer="&lt;b" xml:lang="fr"/>`, []pdi.Answer{{Text: "<b", Lang: "fr"}}},
		{"QAAD", `<A answer=""/>`, []pdi.Answer{{}}},
	} {
		want := &pdi.Document{Question: everyKind().Questions[i]}
		want.Question.Answers = c.answers
		data, err := want.Marshal()
		if text := string(data); err != nil || !strings.HasPrefix(text, wireStart+"<"+c.root+wireNames+">") || !strings.Contains(text, c.wire) {
			t.Errorf("wrote %s, %v", data, err)
		}
		got, err := pdi.ParseDocument(data)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Error(err, diff)
		}
	}
}

func TestParseKeepsTheUnknown(t *testing.T) {
	d, err := pdi.ParseDocument([]byte(`<QTAD protocolVersion="1f" a="1" xmlns:v="urn:v"><v:QTA/><QTA id=" q " b="2"><C/>
		<Q lang="fr" d="3"><QText e="4">Où ?</QText><F/></Q><Q><QText>Where?</QText></Q><A answer="x" g="5"/></QTA></QTAD>`))
	if err != nil {
		t.Fatal(err)
	}
	data, err := d.Marshal()
	for _, want := range []string{`"1F"`, `a="1"`, `urn:v`, `id="q" b="2"`, `<C`, `d="3"`, `xml:lang="fr" e="4"`, `<F`, `Where?`, `g="5"`} {
		if !strings.Contains(string(data), want) {
			t.Errorf("%s is lost from %s (%v)", want, data, err)
		}
	}
}

func TestParseRefusesWhatItWouldMisread(t *testing.T) {
	for _, c := range [][3]string{
		{`"10"`, `"20"`, "major protocol version 2"}, {`"10"`, `"1"`, "two hexadecimal"}, {"PDITable", "TPT", "root is not"},
		{`"3"`, `"256"`, "pdiTableVersion"}, {`"3"`, `""`, "pdiTableVersion is missing"}, {`"-1"`, `"low"`, "loEnd"},
		{`selectionId="1"`, "", "selectionId is missing"}, {`answer=`, `other=`, "answer is missing"},
		{"Pets?", strings.Repeat("x", pdi.MaxSize), pdi.ErrTooLarge.Error()},
	} {
		_, err := pdi.Parse([]byte(strings.ReplaceAll(wireTable, c[0], c[1])))
		wantCause(t, err, c[2])
	}
	for text, cause := range map[string]string{
		`<QIAD><QBA/></QIAD>`: "one QIA", `<QIAD><QIA/><QIA/></QIAD>`: "one QIA", `<QIAD>`: "",
		`<QIAD><QIA><A answer="secret"/></QIA></QIAD>`: "not of the type",
	} {
		_, err := pdi.ParseDocument([]byte(text))
		if wantCause(t, err, cause); strings.Contains(err.Error(), "secret") {
			t.Errorf("%v quotes the answer", err)
		}
	}
}

func TestMarshalRefusesWhatIsForbidden(t *testing.T) {
	for cause, spoil := range map[string]func(*pdi.Table, []pdi.Question){
		"pdiTableId":      func(t *pdi.Table, _ []pdi.Question) { t.ID = "" },
		"time is missing": func(t *pdi.Table, _ []pdi.Question) { t.Time = time.Time{} },
		"no question":     func(t *pdi.Table, _ []pdi.Question) { t.Questions = nil },
		"over 15":         func(t *pdi.Table, _ []pdi.Question) { t.MinorVersion = 16 },
		"same id":         func(_ *pdi.Table, q []pdi.Question) { q[1].ID = q[0].ID },
		"its answer":      func(_ *pdi.Table, q []pdi.Question) { q[1].Answers = []pdi.Answer{{}} },
		"QText":           func(_ *pdi.Table, q []pdi.Question) { q[1].Prompts = nil },
		"not known":       func(_ *pdi.Table, q []pdi.Question) { q[1].Kind = "" },
		"over hiEnd":      func(_ *pdi.Table, q []pdi.Question) { *q[0].Min = 10 },
		"fewer than two":  func(_ *pdi.Table, q []pdi.Question) { q[2].Choices = q[2].Choices[:1] },
		"used twice":      func(_ *pdi.Table, q []pdi.Question) { q[2].Choices[1].ID = 0 },
		"same selections": func(_ *pdi.Table, q []pdi.Question) { q[2].Choices[1].Lang = "es" },
		"over maxChoices": func(_ *pdi.Table, q []pdi.Question) { *q[2].MinChoices = 3 },
		"too large":       func(_ *pdi.Table, q []pdi.Question) { q[0].Prompts[0].Text = strings.Repeat("x", pdi.MaxSize) },
	} {
		table := everyKind()
		spoil(table, table.Questions)
		_, err := table.Marshal()
		wantCause(t, err, cause)
	}
	table := everyKind()
	table.Questions = make([]pdi.Question, 200)
	if n := strings.Count(table.Validate().Error(), "pdi: "); n != 100 {
		t.Errorf("%d findings", n)
	}
}

func TestCheckJudgesAnswers(t *testing.T) {
	q := everyKind().Questions
	if err := errors.Join(q[0].Check(pdi.Answer{Int: 9}), q[2].Check()); err != nil {
		t.Error(err)
	}
	wantCause(t, q[0].Check(pdi.Answer{Int: 10}), "over hiEnd")
	wantCause(t, q[0].Check(pdi.Answer{Int: -2}), "under loEnd")
	wantCause(t, q[0].Check(pdi.Answer{Text: "1"}), "not of the type")
	wantCause(t, q[1].Check(pdi.Answer{}, pdi.Answer{}), "too many")
	wantCause(t, q[2].Check(pdi.Answer{}), "too few")
	wantCause(t, q[2].Check(pdi.Answer{}, pdi.Answer{}), "twice")
	wantCause(t, q[2].Check(pdi.Answer{}, pdi.Answer{Choice: 3}), "not among")
	if at := q[0].Expires; q[0].Expired(at) || !q[0].Expired(at.Add(1)) || q[1].Expired(at) {
		t.Error("a question expires after its time, and only then")
	}
}

func TestWordingFallsBack(t *testing.T) {
	q := pdi.Question{
		Prompts: []pdi.Prompt{{Text: "fr", Lang: "fr"}, {Text: "en"}, {Text: "es", Lang: "es"}, {Text: "mx", Lang: "es-MX"}},
		Choices: []pdi.Choice{{ID: 1, Text: "/fr", Lang: "fr"}, {ID: 1, Text: "/en"}, {ID: 1, Text: "/es", Lang: "es"}},
	}
	for lang, want := range map[string]string{"ES-mx": "mx/es", "es-AR": "es/es", "de": "en/en", "fr": "fr/fr"} {
		if prompt, choices := q.Wording(lang); len(choices) != 1 || prompt+choices[0].Text != want {
			t.Errorf("%s gave %s, %v", lang, prompt, choices)
		}
	}
}

func TestRegisteredQuestions(t *testing.T) {
	table := everyKind()
	table.Questions = pdi.Registered()
	if err := table.Validate(); err != nil {
		t.Error(err)
	}
	got := map[string][2]int{}
	for _, q := range table.Questions {
		shape := [2]int{len(q.Choices)}
		if q.Set != nil {
			shape[1] = int(*q.Set)
		}
		got[strings.TrimPrefix(q.ID, "atsc.org/PDIQ/")] = shape
	}
	if diff := cmp.Diff(map[string][2]int{
		"gender": {2}, "age-bracket": {8}, "working": {2}, "ZIPcode": {}, "postalcode": {}, "state": {0, 1}, "county": {0, 1}, "sector": {9, 1},
	}, got); diff != "" {
		t.Error(diff)
	}
}

// fuzzRewriting holds that whatever is read and can be written is read again.
func fuzzRewriting[T interface{ Marshal() ([]byte, error) }](f *testing.F, seed string, parse func([]byte) (T, error)) {
	f.Add([]byte(seed))
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := parse(data)
		if err != nil {
			return
		}
		if data, err = v.Marshal(); err != nil {
			return
		}
		if _, err := parse(data); err != nil {
			t.Errorf("%s: %v", data, err)
		}
	})
}

func FuzzParse(f *testing.F) { fuzzRewriting(f, wireTable, pdi.Parse) }

func FuzzParseDocument(f *testing.F) {
	fuzzRewriting(f, `<QIAD><QIA id="q"><Q hiEnd="2"><QText>?</QText></Q><A answer="1"/></QIA></QIAD>`, pdi.ParseDocument)
}
