package pdi_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/tpt"
)

func TestDocumentSizeLimit(t *testing.T) {
	largest := wireTable + strings.Repeat(" ", pdi.MaxSize-len(wireTable))
	for doc, want := range map[string]error{largest: nil, largest + " ": pdi.ErrTooLarge} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, doc) }))
		_, fetchErr := pdi.Fetch(t.Context(), server.URL, &pdi.ClientConfig{HTTPClient: server.Client()})
		server.Close()
		if _, err := pdi.Parse([]byte(doc)); !errors.Is(err, want) || !errors.Is(fetchErr, want) {
			t.Errorf("%d bytes: parsed with %v, fetched with %v; want %v", len(doc), err, fetchErr, want)
		}
	}
}

func TestAssemblerStopsAtAHundredFaults(t *testing.T) {
	good := onlySection(0x10, 1, inflate.Deflate([]byte(wireTable)))
	bad := []byte{good[0], 0x70, 0}
	for faults, want := range map[int]int{99: 1, 100: 0} {
		tables, err := new(pdi.Assembler).Add(append(bytes.Repeat(bad, faults), good...))
		if len(tables) != want || strings.Count(fmt.Sprint(err), "section at byte") != faults {
			t.Errorf("after %d faults: %d tables, want %d; %.200v", faults, len(tables), want, err)
		}
	}
}

func TestUnreadUpdatesAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		engine := a105.New(a105.Config{Offline: true})
		defer engine.Close()
		var server handlerTransport
		storeOK(t, server.Publish(everyKind()))
		updates := pdi.Follow(t.Context(), engine, &pdi.ClientConfig{HTTPClient: &http.Client{Transport: &server}})
		defer updates.Close()
		for n := 1; n <= 65; n++ {
			storeOK(t, engine.LoadURLList(&tpt.URLList{PDI: fmt.Sprint("http://tv.example/", n)}))
			synctest.Wait()
			if err := updates.Err(); errors.Is(err, a105.ErrOverflow) != (n == 65) {
				t.Fatalf("update %d: %v", n, err)
			}
		}
	})
}

func TestWidestRangeIsWritten(t *testing.T) {
	f := pdi.Filter{Criteria: []pdi.Criterion{{ID: "a", Kind: pdi.Integer, Values: []pdi.CriterionValue{{Extent: 256}}}}}
	if _, err := f.MarshalDescriptors(); err != nil {
		t.Error(err)
	}
}
