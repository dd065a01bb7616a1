package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	notify = "NOTIFY * HTTP/1.1\nHOST: 239.255.255.250:1900\nNT: upnp:rootdevice\nNTS: ssdp:alive\n" +
		"USN: uuid:1::upnp:rootdevice\nLOCATION: http://192.0.2.1/d.xml\nSERVER: Télé\n\n"
	description = "<?xml version=\"1.0\"?>\n<!-- not <service> -->\n" +
		"<u:root xmlns:u=\"urn:schemas-upnp-org:device-1-0\"><u:device><u:friendlyName>Télé</u:friendlyName></u:device></u:root>"
	application = "<service>\n<name>Télé</name><state>running</state></service>"
	alert       = "<AEAT>\n" + `<AEA aeaId="1" aeaType="alert"><AEAText xml:lang="fr">Télé</AEAText></AEA></AEAT>`
)

func inspect(t *testing.T, input string) (stdout, stderr string, err error) {
	t.Helper()
	var out, warnings strings.Builder
	err = run(t.Context(), []string{"-"}, strings.NewReader(input), &out, &warnings)
	return out.String(), warnings.String(), err
}

func packed(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func wide(order binary.ByteOrder, text string) string {
	data, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
	return string(data)
}

func TestEachFormatIsRecognised(t *testing.T) {
	size := string(binary.BigEndian.AppendUint16(nil, uint16(len(packed(alert)))))
	for input, want := range map[string]string{
		notify:      `"usn": "uuid:1::upnp:rootdevice"`,
		description: `"friendlyName": "Télé"`,
		application: `"state": "running"`,
		alert:       `"type": "alert"`,

		"NOTIFY * HTTP/1.1\nNTS: ssdp:alive\nCACHE-CONTROL: max-age=1800\nSERVER: Télé\n\n":   `"maxAge": 1800` + "\n",
		"M-SEARCH * HTTP/1.1\nMX: 3\nST: Télé\n\n":                                            `"mx": 3` + "\n",
		"<uilist><ui><name>Télé</name></ui></uilist>":                                         `"uis"`,
		`<deviceprofile><maxHoldUI>2</maxHoldUI><protocol shortName="Télé"/></deviceprofile>`: `"maxHoldUi": 2`,

		"\x04\x07\x00\x01" + packed(alert):                                 `"groupId": 7`,
		"\xfe\xff\x00\x01\x01\x04\x09" + size + packed(alert) + "\x00\x00": `"version": 9`,
	} {
		got, _, err := inspect(t, input)
		if err != nil || !json.Valid([]byte(got)) || !strings.Contains(got, want) || !strings.Contains(got, "Télé") {
			t.Errorf("%q gave %s (%v), want JSON with %s", input, got, err, want)
		}
	}
}

func TestHowAFileWasSavedChangesNothing(t *testing.T) {
	for _, doc := range []string{notify, description, application, alert} {
		want, _, _ := inspect(t, doc)
		for _, saved := range []string{
			"\uFEFF" + doc, "\n" + doc, strings.ReplaceAll(doc, "\n", "\r\n"), strings.ReplaceAll(doc, "\n", "\r"),
			wide(binary.LittleEndian, "\uFEFF"+doc), wide(binary.BigEndian, "\uFEFF"+doc), wide(binary.LittleEndian, doc),
		} {
			if got, _, err := inspect(t, saved); got != want || err != nil {
				t.Errorf("%q gave %s (%v), want %s", saved, got, err, want)
			}
		}
	}
}

func TestWarningsGoToStandardError(t *testing.T) {
	for input, want := range map[string]string{
		application: "",
		"<service><state>odd</state></service>": "warning: dial: name is missing\n" +
			`warning: dial: state "odd" is not running, stopped, hidden or installable=URL` + "\n",
		`<?xml version="1.0" encoding="EUC-TW"?>` + strings.ReplaceAll(application, "é", "\xb5\xe7"): "warning: " +
			"what could not be read as EUC-TW is shown as U+FFFD; convert the file to UTF-8\n",
	} {
		if out, got, err := inspect(t, input); got != want || err != nil || !json.Valid([]byte(out)) {
			t.Errorf("%q gave %s and warned %q (%v), want %q", input, out, got, err, want)
		}
	}
}

func TestOutputCannotSteerATerminal(t *testing.T) {
	const text = "a\x1b[2J\x7f\u009b\u202e\u2028 <é>"
	var out, warnings strings.Builder
	if err := report(text, &out, &warnings); err != nil {
		t.Fatal(err)
	}
	if want := `"a\u001b[2J\u007f\u009b\u202e\u2028 <é>"` + "\n"; out.String() != want {
		t.Errorf("printed %q, want %q", &out, want)
	}
	warn(&warnings, errors.New("a\n\x1b"))
	if want := `warning: a\n\x1b` + "\n"; warnings.String() != want {
		t.Errorf("warned %q, want %q", &warnings, want)
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for input, want := range map[string]string{
		"":                                    "the file is empty",
		"status=ok":                           `the file begins "status=ok"`,
		"<html><body/></html>":                "root element <html>",
		"<AEAT>\n<AEA>":                       "line 2: AEA: the document ends",
		"\x01\x00\x00\x00" + packed("<SLT/>"): "LLS table 0x01",
	} {
		if out, _, err := inspect(t, input); err == nil || !strings.Contains(err.Error(), want) || out != "" {
			t.Errorf("%q gave %q and %v, want only the error %s", input, out, err, want)
		}
	}
	if err := run(t.Context(), []string{t.TempDir() + "/absent"}, nil, nil, nil); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
	if err := run(t.Context(), nil, nil, nil, nil); err == nil {
		t.Error("no file gave no error")
	}
}

func TestFileSizeLimit(t *testing.T) {
	const limit = 1 << 20
	data := make([]byte, limit+1)
	if got, err := readAll(bytes.NewReader(data[1:]), limit); len(got) != limit || err != nil {
		t.Errorf("at the limit: %d bytes, %v", len(got), err)
	}
	if _, err := readAll(bytes.NewReader(data), limit); err == nil || !strings.Contains(err.Error(), "1 MiB") {
		t.Errorf("past the limit: %v", err)
	}
}

func TestASignalEndsTheWaitForInput(t *testing.T) {
	silent, w := io.Pipe()
	defer w.Close()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := run(ctx, []string{"-"}, silent, nil, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v", err)
	}
}

func TestUsageListsTheFormats(t *testing.T) {
	var out strings.Builder
	usage(&out)
	if !strings.Contains(out.String(), "\n  SSDP message\n") {
		t.Errorf("usage = %s", &out)
	}
}

func TestCorpusIsRecognised(t *testing.T) {
	for glob, want := range map[string]string{
		"upnp/ssdp/*":                    `"kind"`,
		"upnp/description/*":             `"udn"`,
		"upnp/scpd/[^e]*":                `"dataType"`,
		"upnp/gena/*":                    `"values"`,
		"upnp/dial/*":                    `"state"`,
		"atsc3/aeat-libatsc3/*":          `"alerts"`,
		"atsc3/atsc-official/AEAT-*.xml": `"alerts"`,
	} {
		for _, name := range testenv.CorpusFiles(t, glob) {
			var out strings.Builder
			if err := run(t.Context(), []string{name}, nil, &out, io.Discard); err != nil || !strings.Contains(out.String(), want) {
				t.Errorf("%s gave %s (%v), want %s", name, &out, err, want)
			}
		}
	}
}

func FuzzInspect(f *testing.F) {
	for _, seed := range []string{notify, description, application, alert, "\x04\x00\x00\x00" + packed(alert)} {
		f.Add(seed)
	}
	for _, seed := range []string{carriedTPT, carriedAMT, "<uilist><ui/></uilist>", "<CDM/>", "Duration=1", "\x8E\x08\x01\x03fan\x41\x01\x01"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		out, warnings, err := inspect(t, input)
		if err == nil && !json.Valid([]byte(out)) || strings.ContainsAny(out+warnings, "\x1b\r\u009b") {
			t.Errorf("printed %q and warned %q", out, warnings)
		}
	})
}
