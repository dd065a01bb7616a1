package main

import (
	"io"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func checkNarrates(t *testing.T, alert []byte, wants ...string) {
	t.Helper()
	var out strings.Builder
	if err := run(t.Context(), &out, alert); err != nil {
		t.Fatalf("%v, after:\n%s", err, &out)
	}
	for _, want := range wants {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
}

func TestDemo(t *testing.T) {
	checkNarrates(t, sampleAlert,
		`phone: found "Living room"`,
		"the TV shows tag:example.com,2026:news",
		"phone: Flash Flood Warning",
		"phone: [es] Esto es una demostración.",
		"phone: the launcher starts https://example.com/alerts",
		"the tuner gives an LLS table of",
		`phone: the app shows "Flash Flood Warning": This is a demonstration.`,
		`phone: woken exactly once, for "Flash Flood Warning"`,
		`phone: answers "Are you indoors?" with yes`,
		`phone: shows "Which river is the longest?"`,
		"phone: woken for 10m0.5s",
	)
}

func TestDemoWithATSCsTornadoWarning(t *testing.T) {
	alert := testenv.Corpus(t, "atsc3/atsc-official/AEAT-example-tornado-alert-bilingual-20190122.xml")
	checkNarrates(t, alert, "phone: Tornado Warning (alert from KUSR-TV, priority 3)", "Take cover now.", "it has no alert in force")
}

func TestDemoFailsOnAnUnreadableAlert(t *testing.T) {
	if err := run(t.Context(), io.Discard, []byte("<html/>")); err == nil || !strings.Contains(err.Error(), "AEAT") {
		t.Errorf("error %v, want one that names AEAT", err)
	}
}
