package a338test

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"
)

func TestTranscriptKeepsTheLatest(t *testing.T) {
	var log transcript
	for i := range 100 {
		log.received(strconv.Itoa(i))
	}
	if len(log) != 64 || log[63].Text != "99" {
		t.Errorf("kept %v", log)
	}
}

func TestMediaIsBounded(t *testing.T) {
	table := `<AEAT><AEA aeaId="1"><Media url="https://example.com/a"/>` + strings.Repeat(`<Media url="b"/>`, 100) + `</AEA></AEAT>`
	if files := relativeMedia([]any{object{"alertingFragment": table}}); len(files) != 8 || files[0].ref.String() != "b" {
		t.Errorf("got %v", files)
	}
}

// FuzzJudges requires that a fault in any bytes is put into words.
func FuzzJudges(f *testing.F) {
	f.Add("HTTP/1.1 200 OK\r\nUSN: uuid:1:x\r\nDATE: now\r\n\r\n")
	f.Add(`<service><name>ATSC</name></service>`)
	f.Add(`{"alertList":[{"alertingType":"OSN","receiveTime":1}],"urlList":[null]}`)
	f.Fuzz(func(t *testing.T, text string) {
		d := &datagram{text: text}
		faults := []error{checkReply(nil, d), checkDate(nil, d), checkLocation(new(probe), d), decodeXML([]byte(text), new(appInfo))}
		var v any
		if json.Unmarshal([]byte(text), &v) == nil {
			for _, topic := range topics() {
				faults = append(faults, topic.shape.judge(v))
			}
		}
		for i, err := range faults {
			if err != nil && err.Error() == "" {
				t.Errorf("judge %d gives no reason", i)
			}
		}
	})
}
