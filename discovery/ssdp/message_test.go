package ssdp

import (
	"bytes"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// wire ends each line as SSDP does.
func wire(lines ...string) string { return strings.Join(lines, "\r\n") + "\r\n" }

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	sameAddr := cmp.Comparer(func(a, b netip.AddrPort) bool { return a == b })
	if diff := cmp.Diff(want, got, sameAddr); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestParseReadsTheCorpus(t *testing.T) {
	type summary struct {
		Kind           Kind
		Type, Location string
		MaxAge         time.Duration
		Others         int
	}
	want := map[string]summary{
		"msearch-rootdevice":                   {KindSearch, RootDevice, "", 0, 0},
		"notify-alive-sony-telepathy":          {KindAlive, "uuid:01234567-89ab-cdef-0123-456789abcdef", "http://192.0.2.2:12345/device.xml", 300, 1},
		"notify-byebye":                        {KindByeBye, "urn:schemas-upnp-org:device:MediaServer:1", "", 0, 1},
		"response-arduino-short-usn":           {KindResponse, RootDevice, "http://10.0.0.144:80/description.xml", 1200, 0},
		"response-chromecast-dial":             {KindResponse, "urn:dial-multiscreen-org:service:dial:1", "http://10.0.0.114:8008/ssdp/device-desc.xml", 1800, 5},
		"response-harmony-no-final-blank-line": {KindResponse, "urn:myharmony-com:device:harmony:1", "http://192.168.107.148:8088/description", 1800, 1},
		"response-ipv6-link-local":             {KindResponse, "urn:schemas-upnp-org:service:WANCommonInterfaceConfig:1", "http://[fe80::2]:80/RootDevice.xml", 1900, 0},
		"response-line-without-colon":          {KindResponse, "", "", 1800, 0},
		"response-samsung-h6400":               {KindResponse, RootDevice, "http://192.0.2.10:7676/smp_25_", 1800, 1},
		"response-sony-bdp-dial":               {KindResponse, RootDevice, "http://10.0.0.102:50201/dial.xml", 1800, 1},
		"response-windows-pnrp":                {KindResponse, "urn:Microsoft Windows Peer Name Resolution Protocol: V4:IPV6:LinkLocal", "192.168.1.1", 14400, 3},
	}
	for _, path := range testenv.CorpusFiles(t, "upnp/ssdp/*.bin") {
		name := strings.TrimSuffix(filepath.Base(path), ".bin")
		t.Run(name, func(t *testing.T) {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			m, err := Parse(data)
			if err != nil {
				t.Fatal(err)
			}
			equal(t, summary{m.Kind, m.Type, m.Location, m.MaxAge / time.Second, len(m.Header)}, want[name])
		})
	}
}

func TestParseToleratesRealDevices(t *testing.T) {
	const ok = "HTTP/1.1 200 OK\r\n"
	for name, c := range map[string]struct {
		text string
		want Message
	}{
		"broken line":       {ok + "SERVER: ink\nMon, 1 Jan 10:00:00\r\nUSN: u\r\n\r\n", Message{Server: "ink", USN: "u"}},
		"no blank line":     {ok + "USN: u", Message{USN: "u"}},
		"bare LF, any case": {"http/1.0 200\nusn:u\nx-Own : 1\n\n\x00", Message{USN: "u", Header: Header{{"x-Own", "1"}}}},
		"spaced max-age":    {ok + `Cache-Control: no-cache="Ext", Max-Age = 90`, Message{MaxAge: 90 * time.Second}},
		"bad max-age":       {ok + "CACHE-CONTROL: max-age=-5", Message{}},
		"huge MX":           {ok + "MX: 99999999999999999999999", Message{MX: math.MaxInt32 * time.Second}},
		"repeated header":   {ok + "USN: a\r\nUSN: b", Message{USN: "a"}},
		"misprinted type":   {ok + "ST: urn:schemas-atsc.org.device: primaryDevice:1.0", Message{Type: primary}},
		"DevName":           {ok + "\r\n<DevName> A &amp; B </DevName>", Message{DevName: "A & B"}},
		"wrapped DevName":   {ok + "\r\n<r><DevName>A</DevName></r>", Message{DevName: "A"}},
		"unreadable body":   {ok + "USN: u\r\n\r\nhello", Message{USN: "u"}},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := Parse([]byte(c.text))
			if err != nil {
				t.Fatal(err)
			}
			c.want.Kind = KindResponse
			equal(t, m, c.want)
		})
	}
}

func TestParseRefusesWhatIsNotSSDP(t *testing.T) {
	for _, text := range []string{"", "GET / HTTP/1.1", "HTTP/1.1 404 No", "NOTIFY * HTTP/1.1\r\nNT: a", "NOTIFY * HTTP/1.1\r\nNTS: response"} {
		if m, err := Parse([]byte(text)); err == nil {
			t.Errorf("Parse(%q) = %+v", text, m)
		}
	}
}

func TestDatagramSizeIsLimited(t *testing.T) {
	m := Message{Kind: KindSearch, Host: "h", Type: "t"}
	small, _ := m.Marshal()
	m.Type += strings.Repeat("t", maxDatagram-len(small))
	full, err := m.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Parse(full); err != nil {
		t.Error(err)
	}
	if _, err := Parse(append(full, ' ')); err == nil {
		t.Error("read one byte too many")
	}
	m.Type += "t"
	if _, err := m.Marshal(); err == nil {
		t.Error("wrote one byte too many")
	}
}

func TestMarshalRefusesWhatIsNotValid(t *testing.T) {
	for want, spoil := range map[string]func(*Message){
		"unknown kind":      func(m *Message) { m.Kind = "ssdp:other" },
		"USN is missing":    func(m *Message) { m.USN = " " },
		"NEXTBOOTID":        func(m *Message) { m.Kind = KindUpdate },
		"a second or more":  func(m *Message) { m.MaxAge = time.Millisecond },
		"control character": func(m *Message) { m.Server = "a\r\nLOCATION: b" },
		"not a header name": func(m *Message) { m.Header = Header{{"a: b", "c"}} },
		"repeats":           func(m *Message) { m.Header = Header{{"usn", "other"}} },
	} {
		m := Message{Kind: KindByeBye, Host: "h", Type: "t", USN: "u"}
		spoil(&m)
		if _, err := m.Marshal(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMessagesRoundTrip(t *testing.T) {
	word := rapid.StringMatching(`[!-~é]([ -~]{0,20}[!-~])?`)
	seconds := rapid.Map(rapid.Int32Min(1), func(n int32) time.Duration { return time.Duration(n) * time.Second })
	messages := rapid.Custom(func(t *rapid.T) Message {
		return Message{
			Kind: rapid.SampledFrom([]Kind{KindAlive, KindByeBye, KindUpdate, KindSearch, KindResponse}).Draw(t, "kind"),
			Host: word.Draw(t, "host"), Type: word.Draw(t, "type"), USN: word.Draw(t, "usn"),
			Location: word.Draw(t, "location"), Server: word.Draw(t, "server"), BootID: word.Draw(t, "boot"),
			MaxAge: seconds.Draw(t, "age"), MX: seconds.Draw(t, "mx"), DevName: word.Draw(t, "name"),
			Header: Header{{nextBootID, "2"}, {rapid.StringMatching(`X-[a-z.]+`).Draw(t, "field"), word.Draw(t, "value")}},
		}
	})
	for seed := range 300 {
		want := messages.Example(seed)
		data, err := want.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		got, err := Parse(data)
		if err != nil {
			t.Fatal(err)
		}
		equal(t, got, want)
	}
}

var typical = []byte(alive(primary, "uuid:a:"+primary, "http://192.0.2.9/", "SERVER: a/1", "OPT: x", "01-NLS: y"))

func TestParseAllocatesLittle(t *testing.T) {
	if n := testing.AllocsPerRun(100, func() { _, _ = Parse(typical) }); n > 3 {
		t.Errorf("%v allocations, want 3 at most", n)
	}
}

func BenchmarkParse(b *testing.B) {
	for b.Loop() {
		_, _ = Parse(typical)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(typical)
	f.Add([]byte(searchFor(All)))
	f.Add([]byte(response(primary, "uuid:a", "[fe80::1%x]:1", "SERVER: a") + "<DevName>a</DevName>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Parse(data)
		if err != nil {
			return
		}
		if u, err := newService(m, netip.AddrPort{}, "lan").URL(); err == nil && u.Host == "" {
			t.Errorf("location %q gave no host", m.Location)
		}
		if data, err = m.Marshal(); err != nil {
			return
		}
		again, err := Parse(data)
		if err != nil || again.Kind != m.Kind || again.USN != m.USN || !bytes.Contains(data, []byte("\r\n\r\n")) {
			t.Errorf("%q came back as %+v, %v", data, again, err)
		}
	})
}

func TestUDNAcceptsOneColonOrTwo(t *testing.T) {
	for usn, want := range map[string]string{
		"uuid:a": "uuid:a", "UUID:a::upnp:rootdevice": "uuid:a", "uuid:a:" + primary: "uuid:a",
		"uuid:a::" + primary: "uuid:a", "uuid:00:11:22::x": "uuid:00:11:22", "[fe80::1]:1": "[fe80::1]:1",
	} {
		equal(t, Service{USN: usn}.UDN(), want)
	}
}

func TestURLIsDialable(t *testing.T) {
	for location, want := range map[string]string{
		"192.0.2.1:41938":             "http://192.0.2.1:41938",
		"192.0.2.1/?u=http://x":       "http://192.0.2.1/?u=http://x",
		"HTTPS://[2001:db8::1]/d":     "https://[2001:db8::1]/d",
		"http://169.254.0.1/":         "http://169.254.0.1/",
		"http://[fe80::1]:80/d":       "http://[fe80::1%25lan]:80/d",
		"http://[fe80::1%eth7]:80/d":  "http://[fe80::1%25lan]:80/d",
		"http://[fe80::1%25lan]/a%20": "http://[fe80::1%25lan]/a%20",
		"file:///etc/hosts":           "", "": "", "http://a b/": "",
	} {
		got := ""
		if u, err := (Service{Location: location, Interface: "lan"}).URL(); err == nil {
			got = u.String()
		}
		equal(t, got, want)
	}
}
