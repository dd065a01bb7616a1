package main

import (
	"strings"
	"testing"
)

const (
	carriedTPT = `<TPT id="tv.example/quiz" tptVersion="1"><TDO appID="1"><URL entry="true">http://tv.example/q.html</URL>` +
		`<Event eventID="2" action="exec"/></TDO></TPT>`
	carriedAMT = `<AMT segmentId="tv.example/quiz"><Activation targetTDO="1" targetEvent="9" startTime="5"/></AMT>`
)

func TestCarriedTablesAreRecognised(t *testing.T) {
	section := func(sequence, number byte, block string) string {
		return string([]byte{0xEB, 0x70, byte(len(block) + 7), 0x10, sequence, 0xC1, number, 1, 0, 0}) + block
	}
	data := packed(carriedTPT)
	first, second := section(7, 0, data[:50]), section(7, 1, data[50:])
	message := "--b\n\n" + carriedTPT + "\n--b\n\n" + carriedAMT + "\n--b--\n"
	for _, c := range []struct{ input, want, warning string }{
		{second + first + second, `"sequence": 7`, ""},
		{"\xDF\x70\x01x" + first + second + section(8, 0, "x"), `"url": "http://tv.example/quiz"`, "missing from 1"},
		{message, `"segmentId": "tv.example/quiz"`, "no event 9"},
		{"HTTP/1.1 200 OK\nContent-Type: multipart/mixed; boundary=b\n\n" + message, `"amt"`, "no event 9"},
	} {
		got, warnings, err := inspect(t, c.input)
		if err != nil || !strings.Contains(got, c.want) || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%q gave %s, %q (%v)", c.input, got, warnings, err)
		}
	}
	for input, want := range map[string]string{first: "no whole TPT", message[:len(message)-9]: "part 2"} {
		if _, _, err := inspect(t, input); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", input, err, want)
		}
	}
}

func TestBothKindsOfSectionAreShown(t *testing.T) {
	section := func(tableID, last byte, table string) string {
		block := packed(table)
		return string([]byte{tableID, 0x70, byte(len(block) + 7), 0x10, 7, 0xC1, 0, last, 0, 0}) + block
	}
	questions := section(0xEC, 0, `<PDITable pdiTableId="urn:t" pdiTableVersion="1"><QAA id="urn:q"/></PDITable>`)
	got, _, err := inspect(t, questions+section(0xEB, 0, carriedTPT))
	if err != nil || !strings.Contains(got, "tv.example/quiz") || !strings.Contains(got, "urn:q") {
		t.Errorf("both whole: %s (%v)", got, err)
	}
	got, warnings, err := inspect(t, section(0xEB, 1, carriedTPT)+questions)
	if err != nil || !strings.Contains(got, "urn:q") || !strings.Contains(warnings, "missing from 1 of the TPTs") {
		t.Errorf("half a TPT: %s, %q (%v)", got, warnings, err)
	}
}
