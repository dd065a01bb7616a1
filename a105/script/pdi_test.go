package script_test

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/a105/script"
)

const zipCode = `"` + pdi.ZIPCodeID + `"`

// newPDIRig returns a rig whose viewer lives at 43050.
func newPDIRig(t *testing.T) (*rig, *pdi.Profile) {
	t.Helper()
	profile, err := pdi.NewProfile(pdi.ProfileConfig{Quota: 10_000})
	if err != nil {
		t.Fatal(err)
	}
	r := newRig(t, script.Config{PDI: profile})
	r.ok(profile.AddTable(&pdi.Table{ID: "registered", Questions: pdi.Registered()}))
	r.ok(profile.Answer(pdi.Question{ID: pdi.ZIPCodeID, Kind: pdi.Text, Answers: []pdi.Answer{{Text: "43050"}}}))
	return r, profile
}

// pdiAnswer returns the argument of setPDI.
func pdiAnswer(kind, id, value string) string {
	return strconv.Quote(fmt.Sprintf(`<%[1]sD><%[1]s id=%q><A answer=%q/></%[1]s></%[1]sD>`, kind, id, value))
}

func (p page) readsAnswer(id, want string) {
	p.t.Helper()
	var document string
	p.ok(json.Unmarshal([]byte(p.call("getPDI", strconv.Quote(id))), &document))
	_, got, _ := strings.Cut(document, `answer="`)
	if got, _, _ = strings.Cut(got, `"`); got != want || !strings.Contains(document, id) {
		p.t.Errorf("getPDI(%s) = %s, want the answer %q", id, document, want)
	}
}

func TestPDIStore(t *testing.T) {
	r, _ := newPDIRig(t)
	p := r.launch("e=1.1")
	p.want("getPDI", `"unknown"`, `""`)
	p.want("setPDI", pdiAnswer("QTA", "unknown", "a"), "null")
	p.want("setPDI", `"<html/>"`, "WrongDocumentError")
	p.want("setPDI", pdiAnswer("QIA", pdi.ZIPCodeID, "1"), "WrongDocumentError")
	p.want("setPDI", pdiAnswer("QTA", pdi.ZIPCodeID, strings.Repeat("1", 10_000)), "QuotaExceededError")
	p.readsAnswer(pdi.ZIPCodeID, "43050")
	p.want("setPDI", pdiAnswer("QTA", pdi.ZIPCodeID, "10001"), "null")
	r.launch("e=2.1").readsAnswer(pdi.ZIPCodeID, "10001")
}

func TestPartOfASetLastsAsLongAsItsRun(t *testing.T) {
	r, _ := newPDIRig(t)
	p := r.launch("e=1.1")
	p.want("setPDI", pdiAnswer("QTA", pdi.StateID, "Utah"), "null")
	r.trigger("e=1.2")

	p = r.launch("e=1.1")
	p.readsAnswer(pdi.StateID, "")
	p.want("setPDI", pdiAnswer("QTA", pdi.StateID, "Ohio"), "null")
	p.at("https://cdn.example").want("setPDI", pdiAnswer("QTA", pdi.CountyID, "Knox"), "null")
	other := r.launch("e=2.1")
	other.want("setPDI", pdiAnswer("QSA", pdi.SectorID, "1"), "null")
	other.readsAnswer(pdi.StateID, "")

	r.launch("e=1.1").want("setPDI", pdiAnswer("QSA", pdi.SectorID, "5"), "null")
	other = r.launch("e=2.1")
	other.readsAnswer(pdi.StateID, "Ohio")
	other.readsAnswer(pdi.SectorID, "5")
}

func TestPDIIsOnlyForTheActiveApplication(t *testing.T) {
	r, profile := newPDIRig(t)
	refused := func(p page) {
		t.Helper()
		p.want("getPDI", zipCode, forbidden)
		p.want("setPDI", pdiAnswer("QTA", pdi.ZIPCodeID, "00000"), forbidden)
	}
	first := r.launch("e=1.1")
	first.readsAnswer(pdi.ZIPCodeID, "43050")
	for _, origin := range []string{"", "null", "http://ads.example", "http://sub.tv.example", "https://tv.example"} {
		refused(first.at(origin))
	}
	r.launch("e=2.1") // of the same origin
	refused(first)
	r.trigger("e=1.2")
	r.launch("e=1.1").readsAnswer(pdi.ZIPCodeID, "43050")
	refused(first)
	if q, _ := profile.Question(pdi.ZIPCodeID); q.Answers[0].Text != "43050" {
		t.Errorf("the answer became %+v", q.Answers)
	}
}
