package pdi_test

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/internal/rig/storetest"
)

const storeQuestions = `
<QIA id="age"><Q loEnd="0"><QText>Age?</QText></Q></QIA>
<QBA id="fan"><Q><QText>A fan?</QText></Q></QBA>
<QSA id="sport"><Q><QText>Sports?</QText><Selection selectionId="1">Golf</Selection><Selection selectionId="2">Judo</Selection></Q></QSA>
<QTA id="state" xactionSetId="1"><Q><QText>State?</QText></Q></QTA>
<QTA id="county" xactionSetId="1"><Q><QText>County?</QText></Q></QTA>
<QAA id="token"><A answer="QQ=="/></QAA>`

func storeOK(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func addQuestions(s *pdi.Profile, id, questions string) error {
	table, err := pdi.Parse(fmt.Appendf(nil, `<PDITable pdiTableId=%q pdiTableVersion="3">%s</PDITable>`, id, questions))
	if err != nil {
		return err
	}
	return s.AddTable(table)
}

func stockedProfile(t *testing.T, cfg pdi.ProfileConfig) *pdi.Profile {
	t.Helper()
	s, err := pdi.NewProfile(cfg)
	storeOK(t, err)
	storeOK(t, addQuestions(s, "a", storeQuestions))
	return s
}

func answerXML(kind, id, value string) []byte {
	return fmt.Appendf(nil, `<%[1]sD><%[1]s id=%q><A answer=%q/></%[1]s></%[1]sD>`, kind, id, value)
}

func wantStored(t *testing.T, s *pdi.Profile, id, want string) {
	t.Helper()
	data, err := s.GetPDI(id)
	_, got, _ := strings.Cut(string(data), `answer="`)
	if got, _, _ = strings.Cut(got, `"`); err != nil || got != want {
		t.Errorf("the answer to %s is %q, %v; want %q", id, got, err, want)
	}
}

func TestStoreRefusesAndChangesNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	s := stockedProfile(t, pdi.ProfileConfig{Store: pdi.DirStore(dir), Quota: 2000})
	good := answerXML("QIA", "age", "30")
	for _, bad := range [][]byte{
		answerXML("QIA", "age", "-1"), answerXML("QBA", "age", "false"), answerXML("QSA", "sport", "3"),
		answerXML("QTA", "state", "Ohio"), []byte("<QIAD>"),
	} {
		if err := s.SetPDI(good, bad); !errors.Is(err, pdi.ErrWrongDocument) {
			t.Errorf("%s: %v", bad, err)
		}
	}
	for _, bad := range []string{`<QAA id="age"/>`, `<QIA id="mute"/>`} {
		if err := addQuestions(s, "b", bad); !errors.Is(err, pdi.ErrWrongDocument) {
			t.Errorf("%s: %v", bad, err)
		}
	}
	for _, err := range []error{s.SetPDI(good, answerXML("QAA", "token", strings.Repeat("A", 2000))), addQuestions(s, "b", storeQuestions+`<QAA id="`+strings.Repeat("x", 600)+`"/>`)} {
		if !errors.Is(err, pdi.ErrQuota) {
			t.Errorf("past the quota: %v", err)
		}
	}
	storeOK(t, os.RemoveAll(dir))
	storeOK(t, os.WriteFile(dir, nil, 0o600))
	if s.SetPDI(good) == nil {
		t.Error("a failed save was acknowledged")
	}
	storeOK(t, addQuestions(s, "a", storeQuestions)) // a repeat needs no save
	storeOK(t, s.SetPDI(answerXML("QIA", "unknown", "1")))
	if data, err := s.GetPDI("unknown"); data != nil || err != nil {
		t.Errorf("GetPDI(unknown) = %s, %v", data, err)
	}
	wantStored(t, s, "age", "")
	wantStored(t, s, "token", "QQ==")
}

func TestStoreSharesAnswers(t *testing.T) {
	s := stockedProfile(t, pdi.ProfileConfig{})
	storeOK(t, s.SetPDI(answerXML("QIA", "age", "30"), answerXML("QTA", "state", "Ohio"), answerXML("QTA", "county", "Knox")))
	storeOK(t, addQuestions(s, "b", `<QIA id="age"><Q><QText>Years?</QText></Q><A answer="9"/></QIA>`))
	for _, table := range s.Tables() {
		q := table.Questions[0]
		if table.Version != 3 || q.Answers[0].Int != 30 || q.Prompts[0].Text != "Years?" {
			t.Errorf("table %s: %+v", table.ID, q)
		}
		q.Answers[0].Int = 1 // a copy
	}
	wantStored(t, s, "county", "Knox")
	storeOK(t, s.Answer(pdi.Question{ID: "state", Kind: pdi.Text}, pdi.Question{ID: "county", Kind: pdi.Text}))
	wantStored(t, s, "county", "")
	storeOK(t, s.RemoveTable("a"))
	wantStored(t, s, "age", "30")
	wantStored(t, s, "token", "")
	storeOK(t, addQuestions(s, "b", `<QIA id="age"><Q hiEnd="20"><QText>Years?</QText></Q></QIA>`))
	wantStored(t, s, "age", "")
}

func TestStoreExpiresAndSignals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := stockedProfile(t, pdi.ProfileConfig{})
		changes, start := s.Changes(t.Context()), time.Now()
		defer changes.Close()
		storeOK(t, addQuestions(s, "b", `<QAA id="brief" expire="2000-01-01T01:00:00Z"><A answer="Qg=="/></QAA>`))
		for hours, want := range []string{"Qg==", ""} {
			_, err := changes.Next(t.Context())
			storeOK(t, err)
			wantStored(t, s, "brief", want)
			if waited := time.Since(start); int(waited.Hours()) != hours || len(s.Tables()) != 2-hours {
				t.Errorf("signal %d after %v, with %d tables", hours, waited, len(s.Tables()))
			}
		}
	})
}

func TestStoreOpensVersion1AndSetsDamageAside(t *testing.T) {
	sample, err := os.ReadFile("testdata/store-v1.json")
	storeOK(t, err)
	path := filepath.Join(t.TempDir(), "a105-pdi.json")
	cfg := pdi.ProfileConfig{Store: pdi.DirStore(filepath.Dir(path))}
	storeOK(t, os.WriteFile(path, sample, 0o600))
	s, err := pdi.NewProfile(cfg)
	storeOK(t, err)
	for id, want := range map[string]string{"age": "30", "fan": "true", "sport": "2", "state": "Ohio"} {
		wantStored(t, s, id, want)
	}

	storeOK(t, os.WriteFile(path, sample[:100], 0o600))
	var log strings.Builder
	cfg.Logger = slog.New(slog.NewTextHandler(&log, nil))
	wantStored(t, stockedProfile(t, cfg), "age", "")
	if aside, _ := filepath.Glob(path + ".damaged-*"); len(aside) != 1 || !strings.Contains(log.String(), "damaged") {
		t.Errorf("set aside %q, and logged %q", aside, &log)
	}

	storeOK(t, os.WriteFile(path, []byte(`{"version":3}`), 0o600))
	if _, err := pdi.NewProfile(cfg); !errors.Is(err, pdi.ErrNewer) {
		t.Errorf("a later release's document: %v", err)
	}
}

func TestStoreSurvivesAKill(t *testing.T) {
	storetest.Kill(t, func(dir string) func(int) error {
		s := stockedProfile(t, pdi.ProfileConfig{Store: pdi.DirStore(dir)})
		return func(n int) error { return s.SetPDI(answerXML("QIA", "age", fmt.Sprint(n))) }
	}, func(dir string, acknowledged int) {
		q, _ := stockedProfile(t, pdi.ProfileConfig{Store: pdi.DirStore(dir)}).Question("age")
		if acknowledged > 0 && (len(q.Answers) != 1 || int(q.Answers[0].Int) < acknowledged) {
			t.Errorf("write %d was acknowledged, and the store has %+v", acknowledged, q.Answers)
		}
	})
}
