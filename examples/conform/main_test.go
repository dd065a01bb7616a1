package main

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338/a338test"
	"github.com/secondscreen/secondscreen/a338/pd"
)

func TestSoundReceiverAsJSON(t *testing.T) {
	tv := a338test.Start(t, pd.Config{})
	var out strings.Builder
	if err := run(t.Context(), options{config: a338test.Config{Location: tv.Location, NoSearch: true, Timeout: time.Minute}, json: true}, nil, &out, nil); err != nil {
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
	if err := run(t.Context(), options{config: a338test.Config{Location: tv.URL, NoSearch: true, Timeout: time.Minute}}, nil, &out, nil); !errors.Is(err, errFaults) {
		t.Errorf("got %v", err)
	}
	for _, want := range []string{"fail     5.3.1.3  description", "-> GET " + tv.URL, `<- \x1b[2Jhello`, "0 passed, 2 failed"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
}

func TestJUnitKeepsRemoteTextAsText(t *testing.T) {
	tv := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "\x1b\xff]]></system-out><failure/>&")
	}))
	defer tv.Close()
	var out strings.Builder
	opts := options{config: a338test.Config{Location: tv.URL, NoSearch: true, Timeout: time.Minute}, junit: true}
	if err := run(t.Context(), opts, nil, &out, nil); !errors.Is(err, errFaults) {
		t.Errorf("got %v", err)
	}
	var doc struct {
		Suite struct {
			Failures int `xml:"failures,attr"`
			Cases    []struct {
				Name     string     `xml:"name,attr"`
				Failures []struct{} `xml:"failure"`
				Output   string     `xml:"system-out"`
			} `xml:"testcase"`
		} `xml:"testsuite"`
	}
	if err := xml.Unmarshal([]byte(out.String()), &doc); err != nil {
		t.Fatal(err, &out)
	}
	var failed []string
	for _, c := range doc.Suite.Cases {
		for range c.Failures {
			failed = append(failed, c.Name)
			if !strings.Contains(c.Output, `\x1b`) || !strings.Contains(c.Output, "]]></system-out><failure/>&") {
				t.Errorf("the output of %s is %q", c.Name, c.Output)
			}
		}
	}
	if got := strings.Join(failed, " "); got != "description application-url" || doc.Suite.Failures != 2 {
		t.Errorf("%d failures: %s", doc.Suite.Failures, got)
	}
}

// A hand does something whenever it is prompted.
type hand func(prompt string)

func (h hand) Write(p []byte) (int, error) {
	h(string(p))
	return len(p), nil
}

func TestOperatorActsSkipsAndLeaves(t *testing.T) {
	tv := a338test.Start(t, pd.Config{})
	prompts := hand(func(prompt string) {
		if strings.HasPrefix(prompt, "Select another service") {
			tv.SetService("tag:example.com,2026:news")
		}
	})
	var out strings.Builder
	opts := options{config: a338test.Config{Location: tv.Location, NoSearch: true, Timeout: time.Minute}, prompt: true}
	if err := run(t.Context(), opts, strings.NewReader("\nwhat?\n\ns\n"), &out, prompts); err != nil {
		t.Fatal(err, &out)
	}
	for _, want := range []string{"pass     5.6      notify-service", "skipped  5.6      notify-guide", "skipped  5.6      notify-event"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
}

func TestFlagsThatDoNotGoTogether(t *testing.T) {
	for want, opts := range map[string]options{"not both": {json: true, junit: true}, "need -location": {prompt: true}} {
		opts.config.NoSearch = true
		if err := run(t.Context(), opts, nil, nil, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
