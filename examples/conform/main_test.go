package main

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a338/a338test"
	"github.com/secondscreen/secondscreen/a338/pd"
)

func TestSoundReceiverAsJSON(t *testing.T) {
	tv := a338test.Start(t, pd.Config{})
	var out strings.Builder
	if err := run(t.Context(), options{config: a338test.Config{Location: tv.Location, NoSearch: true}, json: true}, &out); err != nil {
		t.Fatal(err, &out)
	}
	var report a338test.Report
	if err := json.Unmarshal([]byte(out.String()), &report); err != nil || report.Location != tv.Location || len(report.Results) == 0 {
		t.Errorf("error %v in %s", err, &out)
	}
}

func TestFaultsAreShownSafely(t *testing.T) {
	tv := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "\x1b[2Jhello")
	}))
	defer tv.Close()
	var out strings.Builder
	if err := run(t.Context(), options{config: a338test.Config{Location: tv.URL, NoSearch: true}}, &out); !errors.Is(err, errFaults) {
		t.Errorf("got %v", err)
	}
	for _, want := range []string{"fail     5.3.1.3  description", "-> GET " + tv.URL, `<- \x1b[2Jhello`, "0 passed, 2 failed"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
}
