package usage

import (
	"errors"
	"io"
	"net/http"
	"slices"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/storetest"
)

// A reportChecker reads each report, and sends it nowhere.
type reportChecker struct{ t *testing.T }

func (c reportChecker) RoundTrip(r *http.Request) (*http.Response, error) {
	defer r.Body.Close()
	data, err := io.ReadAll(r.Body)
	if err == nil {
		_, err = Parse(data)
	}
	if err != nil {
		c.t.Errorf("an unreadable report: %v", err)
	}
	return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}, nil
}

func FuzzStoredRecords(f *testing.F) {
	storetest.Fuzz(f, recordsName, "testdata/records-v1.json", func(t *testing.T, s Store) {
		r, err := NewRecorder(RecorderConfig{Store: s, HTTPClient: &http.Client{Transport: reportChecker{t}}})
		if err != nil {
			t.Fatal(err)
		}
		_ = r.Report(t.Context()) // A server's URL may be unusable.
		if err := r.Close(); err != nil {
			t.Errorf("what was loaded cannot be saved: %v", err)
		}
	})
}

func FuzzStoredChoices(f *testing.F) {
	storetest.Fuzz(f, choicesName, "testdata/choices-v1.json", func(t *testing.T, s Store) {
		r, err := NewRecorder(RecorderConfig{Store: s})
		if errors.Is(err, ErrDamaged) {
			return
		}
		must(t, err)
		must(t, errors.Join(r.SetOptOut("new", true), r.Close()))
		again, err := NewRecorder(RecorderConfig{Store: s})
		must(t, err)
		must(t, again.Close())
		if !slices.Equal(again.Providers(), r.Providers()) {
			t.Errorf("saved %v, and read %v", r.Providers(), again.Providers())
		}
	})
}
