package main

import (
	"io"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestGuideFormats(t *testing.T) {
	const (
		service = `<Service id="s" version="1"><Name text="Télé"/></Service>`
		// A broken fragment at offset 0, and a sound one at 3.
		unit = "\x00\x00\x00\x00\x00\x00\x00\x00\x02" +
			"\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x00" + "\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00\x03" +
			"\x00\x02<" + "\x00\x01" + service
	)
	for input, warning := range map[string]string{
		service: "", packed(service): "", unit: "warning: esg: fragment 1 of 2", packed(unit): "warning: esg: fragment 1 of 2",
	} {
		out, warnings, err := inspect(t, input)
		if err != nil || !strings.Contains(out, `"value": "Télé"`) || !strings.HasPrefix(warnings, warning) || warning == "" && warnings != "" {
			t.Errorf("%q gave %s and warned %q (%v)", input, out, warnings, err)
		}
	}
	for input, want := range map[string]string{
		unit[:20]: "ends within its list", unit[:36]: "fragment 2 of 2", packed(unit)[:20]: "cut short",
		packed("<ServiceGuideDeliveryDescriptor/>"): "delivery descriptor",
	} {
		if out, _, err := inspect(t, input); err == nil || !strings.Contains(err.Error(), want) || out != "" {
			t.Errorf("%q gave %q and %v, want only the error %s", input, out, err, want)
		}
	}
}

func TestGuideCorpusIsRecognised(t *testing.T) {
	for _, glob := range []string{"atsc3/esg-*/fragments/*", "atsc3/esg-*/raw/sgdu_s*", "atsc3/esg-*/raw/3000-1.gz"} {
		for _, name := range testenv.CorpusFiles(t, glob) {
			var out strings.Builder
			if err := run(t.Context(), []string{name}, nil, &out, io.Discard); err != nil || !strings.Contains(out.String(), `"kind"`) {
				t.Errorf("%s gave %.200s (%v)", name, &out, err)
			}
		}
	}
}
