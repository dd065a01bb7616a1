package extract

import (
	"fmt"
	"strings"
	"testing"
)

// triggerCDP has a time code section, and the trigger "a.tv/" and name.
func triggerCDP(rate byte, counter uint16, sequence int, name byte) string {
	count := string([]byte{byte(counter >> 8), byte(counter)})
	packet := "\x96\x69\x24" + string([]byte{rate<<4 | 0x0F}) + "\xC3" + count +
		"\x71\xC0\x80\x00\x00\x72\xE6" + ccData(sequence, name)[2:20] + "\x74" + count
	var sum byte
	for _, b := range []byte(packet) {
		sum += b
	}
	return packet + string([]byte{-sum})
}

func TestCDPsAreTimedByTheirCounters(t *testing.T) {
	const pal, ntsc = 3, 4
	input := triggerCDP(pal, 0xFFFF, 0, 'a') + triggerCDP(pal, 24, 1, 'b') + // 24 frames are missing
		triggerCDP(ntsc, 9000, 2, 'c') + triggerCDP(ntsc, 9030, 3, 'd') // after a splice
	expect(t, []byte(input), timed, "missing or spliced: 3", "0s 0s a.tv/a", "1s 1s a.tv/b", "1.04s 1.04s a.tv/c", "2.041s 2.041s a.tv/d")
}

func TestDamagedCDPs(t *testing.T) {
	a, b, c := triggerCDP(3, 0, 0, 'a'), triggerCDP(3, 1, 1, 'b'), triggerCDP(3, 2, 2, 'c')
	expect(t, []byte(a[9:]+b+c), text, "outside any whole CDP: 27", "a.tv/b", "a.tv/c")
	expect(t, []byte(a+b[:20]+c), text, "outside any whole CDP: 20", "a.tv/a", "a.tv/c")
	expect(t, []byte(a+b+c[:30]), text, "outside any whole CDP: 30", "a.tv/a", "a.tv/b")
	expect(t, []byte(a+b[:35]+"?"), text, "wrong checksum: 1", "a.tv/a", "a.tv/b")
}

func mccFile(rate string, lines ...string) string {
	return "File Format=MacCaption_MCC V1.0\r\n\r\n// A comment\r\nTime Code Rate=" + rate + "\r\n" + strings.Join(lines, "\r\n")
}

func mccLine(timeCode string, rate byte, sequence int, name byte) string {
	return fmt.Sprintf("%s\tT24S%X00", timeCode, triggerCDP(rate, 0, sequence, name)[2:])
}

func TestMCCTimeCodes(t *testing.T) {
	for _, c := range []struct {
		rate     string
		cdpRate  byte
		timeCode string
		want     string
	}{
		{"25", 3, "01:00:02:05", "1h0m2.2s"},
		{"24", 2, "00:00:10:12", "10.5s"},
		{"24", 1, "00:00:10:00", "10.01s"},
		{"30", 4, "00:10:00:00", "10m0.6s"},
		{"30DF", 4, "00:01:00;02", "1m0.06s"},     // frame 1800
		{"30DF", 4, "01:00:00:00", "59m59.9964s"}, // frame 107892
		{"60DF", 7, "00:01:00:04", "1m0.06s"},
		{"30", 7, "00:00:01:15", "1.5015s"}, // a time code for every second picture
	} {
		expect(t, []byte(mccFile(c.rate, mccLine(c.timeCode, c.cdpRate, 0, 'x'))), timed, "", c.want+" 0s a.tv/x")
	}
}

func TestBadMCCLinesAreSkippedAndNamed(t *testing.T) {
	for line, want := range map[string]string{
		"00:00:01:00\t410508ZZZZZZZZ4E":        "", // other ancillary data
		"00:00:01:00\tT24SXY":                  "line 6: it is not a time code and a packet",
		mccLine("00:00:01:00", 3, 1, 'x')[:40]: "line 6: its CDP is damaged",
		mccLine("00:00:01:25", 3, 1, 'x'):      `line 6: the time code "00:00:01:25" has a bad field`,
		mccLine("00:01", 3, 1, 'x'):            "is not HH:MM:SS:FF",
		"Time Code Rate=29.97":                 `rate "29.97" is unknown`,
		strings.Repeat("Z", 100_000):           "line 6: it is longer than 4096 bytes",
	} {
		input := mccFile("25", mccLine("00:00:00:00", 3, 0, 'a'), line, mccLine("00:00:02:00", 3, 1, 'b'))
		expect(t, []byte(input), timed, want, "0s 0s a.tv/a", "2s 2s a.tv/b")
	}
}
