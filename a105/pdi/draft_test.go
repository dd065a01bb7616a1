package pdi_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105/pdi"
)

func wantDrafted(t *testing.T, d *pdi.Draft, id, want string) {
	t.Helper()
	data, err := d.GetPDI(id)
	storeOK(t, err)
	doc, err := pdi.ParseDocument(data)
	storeOK(t, err)
	var got string
	for _, a := range doc.Question.Answers {
		got += a.Text
	}
	if got != want {
		t.Errorf("the draft's answer to %s is %.20q, want %q", id, got, want)
	}
}

func setQuestion(id string, set int) string {
	return fmt.Sprintf(`<QTA id=%q xactionSetId="%d"><Q><QText>?</QText></Q></QTA>`, id, set)
}

func TestDraftAnswersASetOneByOne(t *testing.T) {
	cfg := pdi.ProfileConfig{Store: pdi.DirStore(t.TempDir())}
	p := stockedProfile(t, cfg)
	storeOK(t, p.AddTable(&pdi.Table{ID: "registered", Questions: pdi.Registered()}))
	d := p.Draft()
	storeOK(t, d.SetPDI(answerXML("QTA", pdi.StateID, "Ohio")))
	storeOK(t, d.SetPDI(answerXML("QTA", "state", "Utah"))) // set 1 of another table
	storeOK(t, d.SetPDI(answerXML("QTA", pdi.CountyID, "Knox")))
	storeOK(t, d.SetPDI(answerXML("QIA", "age", "30")))
	if err := d.SetPDI(answerXML("QSA", pdi.SectorID, "10")); !errors.Is(err, pdi.ErrWrongDocument) {
		t.Errorf("a sector that is not offered: %v", err)
	}
	wantStored(t, p, "age", "30")
	wantStored(t, p, pdi.StateID, "")
	wantDrafted(t, d, pdi.StateID, "Ohio")
	wantDrafted(t, p.Draft(), pdi.StateID, "")

	storeOK(t, d.SetPDI(answerXML("QSA", pdi.SectorID, "5")))
	restarted := stockedProfile(t, cfg)
	for id, want := range map[string]string{pdi.StateID: "Ohio", pdi.CountyID: "Knox", pdi.SectorID: "5", "state": ""} {
		wantStored(t, restarted, id, want)
	}
	if data, err := d.GetPDI("unknown"); data != nil || err != nil {
		t.Errorf("GetPDI(unknown) = %s, %v", data, err)
	}
}

func TestDraftErasesASetOneByOne(t *testing.T) {
	p := stockedProfile(t, pdi.ProfileConfig{})
	storeOK(t, p.SetPDI(answerXML("QTA", "state", "Ohio"), answerXML("QTA", "county", "Knox")))
	d := p.Draft()
	storeOK(t, d.SetPDI([]byte(`<QTAD><QTA id="state"/></QTAD>`)))
	wantStored(t, p, "state", "Ohio")
	wantDrafted(t, d, "state", "")
	storeOK(t, d.SetPDI([]byte(`<QTAD><QTA id="county"/></QTAD>`)))
	wantStored(t, p, "state", "")
	wantStored(t, p, "county", "")
}

func TestDraftYieldsToTheViewerAndToNewTables(t *testing.T) {
	p := stockedProfile(t, pdi.ProfileConfig{})
	d := p.Draft()
	storeOK(t, d.SetPDI(answerXML("QTA", "state", "Utah")))
	storeOK(t, p.SetPDI(answerXML("QTA", "state", "Ohio"), answerXML("QTA", "county", "Knox")))
	storeOK(t, d.SetPDI(answerXML("QTA", "county", "Lake")))
	wantStored(t, p, "state", "Ohio")
	wantStored(t, p, "county", "Lake")

	storeOK(t, addQuestions(p, "b", setQuestion("x", 1)+setQuestion("y", 1)))
	storeOK(t, d.SetPDI(answerXML("QTA", "x", "text")))
	storeOK(t, addQuestions(p, "b", `<QIA id="x" xactionSetId="1"><Q><QText>?</QText></Q></QIA>`+setQuestion("y", 1)))
	storeOK(t, d.SetPDI(answerXML("QTA", "y", "text")))
	wantStored(t, p, "x", "")
	wantStored(t, p, "y", "")
}

func TestDraftJoinsSetsThatShareAQuestion(t *testing.T) {
	p := stockedProfile(t, pdi.ProfileConfig{})
	storeOK(t, addQuestions(p, "b", setQuestion("county", 7)+setQuestion("town", 7)))
	d := p.Draft()
	for _, id := range []string{"state", "county", "town"} {
		wantStored(t, p, "state", "")
		storeOK(t, d.SetPDI(answerXML("QTA", id, "Ohio")))
	}
	wantStored(t, p, "state", "Ohio")
}

func TestDraftLimits(t *testing.T) {
	p := stockedProfile(t, pdi.ProfileConfig{Quota: 100_000})
	d := p.Draft()
	wantQuota := func(id string, size int) {
		t.Helper()
		if err := d.SetPDI(answerXML("QTA", id, strings.Repeat("a", size))); !errors.Is(err, pdi.ErrQuota) {
			t.Errorf("%d bytes for %s: %v", size, id, err)
		}
	}
	storeOK(t, d.SetPDI(answerXML("QTA", "state", "Ohio")))
	wantQuota("state", 1<<20)
	wantQuota("county", 100_000) // completes the set, which the profile has no room for
	wantDrafted(t, d, "state", "Ohio")
	wantDrafted(t, d, "county", "")
	storeOK(t, d.SetPDI(answerXML("QTA", "county", "Knox")))
	wantStored(t, p, "state", "Ohio")

	var questions strings.Builder
	for i := range 258 {
		questions.WriteString(setQuestion(fmt.Sprint(i), 1))
	}
	storeOK(t, addQuestions(p, "b", questions.String()))
	for i := range 256 {
		storeOK(t, d.SetPDI(answerXML("QTA", fmt.Sprint(i), "a")))
	}
	wantQuota("256", 1)
}
