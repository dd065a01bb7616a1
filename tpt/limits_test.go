package tpt_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/tpt"
)

func TestLargestInputIsRead(t *testing.T) {
	padded := func(text string, size int) string { return text + strings.Repeat(" ", size-len(text)) }
	if _, err := tpt.Parse([]byte(padded(quizTPT, tpt.MaxSize))); err != nil {
		t.Errorf("table: %v", err)
	}
	for name, body := range map[string]string{
		"as sent":    padded(multipartOf(xmlHeader+quizTPT), tpt.MaxSize),
		"as decoded": multipartOf("\r\n" + gzipNamed("", padded(quizTPT, tpt.MaxSize))),
		"parts":      strings.Repeat("--b\r\n\r\nx\r\n", 63) + multipartOf(xmlHeader+quizTPT),
	} {
		if _, err := tpt.ParseBundle(mixedType, []byte(body)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestLargestBroadcastsAreAssembled(t *testing.T) {
	table, url := quizBundle(t).TPT, strings.Repeat("a", 511-len("//"))
	sections, err := (&tpt.Broadcast{TPT: table, URL: url}).Sections()
	if err != nil {
		t.Fatal(err)
	}
	if got, err := new(tpt.Assembler).Add(slices.Concat(sections...)); err != nil || len(got) != 1 || got[0].URL != "http://"+url {
		t.Errorf("the longest URL: %d tables, %v", len(got), err)
	}

	for extra, want := range []error{nil, tpt.ErrTooLarge} {
		packed := gzipNamed("", quizTPT+strings.Repeat(" ", tpt.MaxSize-len(quizTPT)+extra))
		var data []byte
		for number := range 4 {
			section := loneSection(0x10, 0, packed[number*len(packed)/4:(number+1)*len(packed)/4])
			section[6], section[7] = byte(number), 3
			data = append(data, section...)
		}
		if got, err := new(tpt.Assembler).Add(data); !errors.Is(err, want) || len(got) != 1-extra {
			t.Errorf("%d bytes over: %d tables, %v", extra, len(got), err)
		}
	}
}
