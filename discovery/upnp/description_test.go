package upnp_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const sampleXML = `<?xml version="1.0" encoding="UTF-8"?>` + "\n" +
	`<root xmlns="urn:schemas-upnp-org:device-1-0"><specVersion><major>1</major><minor>0</minor></specVersion>` +
	`<device><deviceType>urn:x:device:TV:1.0</deviceType><friendlyName>Jo's "TV" &amp; &lt;more&gt;</friendlyName>` +
	`<manufacturer>M</manufacturer><modelName>N</modelName><UDN>uuid:1</UDN>` +
	`<iconList><icon><mimetype>image/png</mimetype><width>4</width><height>3</height><depth>8</depth><url>i.png</url></icon></iconList>` +
	`<serviceList><service><serviceType>urn:x:service:S:1</serviceType><serviceId>urn:x:serviceId:S</serviceId>` +
	`<SCPDURL>s.xml</SCPDURL><controlURL>/c</controlURL><eventSubURL/></service></serviceList></device></root>`

func sample() *upnp.Description {
	return &upnp.Description{Device: upnp.Device{
		Type: "urn:x:device:TV:1.0", FriendlyName: `Jo's "TV" & <more>`, Manufacturer: "M", ModelName: "N", UDN: "uuid:1",
		Icons:    []upnp.Icon{{MIMEType: "image/png", Width: 4, Height: 3, Depth: 8, URL: "i.png"}},
		Services: []upnp.Service{{Type: "urn:x:service:S:1", ID: "urn:x:serviceId:S", SCPDURL: "s.xml", ControlURL: "/c"}},
	}}
}

func parse(t *testing.T, data []byte) *upnp.Description {
	t.Helper()
	d, err := upnp.ParseDescription(data)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func roundTrip(t *testing.T, d *upnp.Description) *upnp.Description {
	t.Helper()
	data, err := d.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return parse(t, data)
}

func checkEqual[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(upnp.Description{}, "Raw")); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func TestParseDescriptionCorpus(t *testing.T) {
	type summary struct {
		Name                     string
		Devices, Services, Icons int
		Valid                    bool
	}
	want := map[string]summary{
		"belkin-wemo-dimmer.xml":          {"WeMo Device", 1, 10, 1, true},
		"chromecast-dial.xml":             {"Chromecast", 1, 1, 1, true},
		"denon-avr-e400-control-char.xml": {"Denon", 1, 3, 4, true},
		"lg-webos-dial.xml":               {"TV", 1, 1, 0, false},
		"lg-webos-dmr.xml":                {"TV", 1, 3, 1, true},
		"lg-webos-secondscreen.xml":       {"TV", 1, 1, 0, true},
		"roku2-dial.xml":                  {"Roku2", 1, 2, 0, false},
		"samsung-f8000-dial.xml":          {"Samsung LED", 1, 1, 0, true},
		"samsung-f8000-dmr.xml":           {"Samsung LED", 1, 3, 4, true},
		"samsung-h6400-dial.xml":          {"[TV]Samsung LED55", 1, 1, 0, true},
		"samsung-h6400-maintvserver.xml":  {"[TV]Samsung LED55", 1, 1, 0, true},
		"sonos-play1.xml":                 {"192.168.1.99 - Sonos PLAY:1", 3, 14, 2, true},
		"sony-bdp-s5500-dmr.xml":          {"", 1, 3, 4, false},
		"sony-bravia-kdl32w706b.xml":      {"BRAVIA KDL-32W706B", 1, 6, 8, true},
		"xbox-one-dial.xml":               {"XboxOne", 1, 1, 0, true},
	}
	for _, path := range testenv.CorpusFiles(t, "upnp/description/*.xml") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			d := parse(t, data)
			got := summary{Name: d.Device.FriendlyName, Valid: d.Validate() == nil}
			for dev := range d.AllDevices() {
				got.Devices++
				got.Services += len(dev.Services)
				got.Icons += len(dev.Icons)
			}
			checkEqual(t, want[filepath.Base(path)], got)
			if got.Valid {
				checkEqual(t, d, roundTrip(t, d))
			}
		})
	}
}

func TestParseDescriptionTakesOtherEncodingsAndStrayBytes(t *testing.T) {
	doc := func(name string) string {
		return "<root><device><friendlyName>" + name + "</friendlyName></device></root>"
	}
	utf16 := "\xff\xfe"
	for _, r := range doc("Télé") {
		utf16 += string([]byte{byte(r), 0})
	}
	for data, want := range map[string]string{
		utf16: "Télé",
		`<?xml version="1.0" encoding="ISO-8859-1"?>` + doc("T\xe9l\xe9"): "Télé",
		`<?xml version="1.0" encoding="GBK"?>` + doc("TV\xb5\xe7"):        "TV\ufffd",
		doc("T\xe9l\xe9"):                               "Télé",
		"\xef\xbb\xbf" + doc("A\x01 & B") + "\x00":      "A & B",
		"junk\r\n" + `<?xml version="1.0"?>` + doc("A"): "A",
	} {
		d := parse(t, []byte(data))
		if !strings.HasPrefix(d.Device.FriendlyName, want) || string(d.Raw) != data {
			t.Errorf("%q: name %q, raw %q", data, d.Device.FriendlyName, d.Raw)
		}
	}
}

func TestOneBadPartDoesNotLoseTheDevice(t *testing.T) {
	d := parse(t, []byte(`<root><device><UDN>1</UDN><iconList><icon><width>wide</width><height>3</height></icon></iconList>
		<serviceList><service/></serviceList><serviceList><service><serviceId>b</serviceId></service></serviceList></device></root>`))
	checkEqual(t, upnp.Device{UDN: "1", Icons: []upnp.Icon{{Height: 3}}, Services: []upnp.Service{{}, {ID: "b"}}}, d.Device)
}

func TestVendorElementsAreReachable(t *testing.T) {
	d := parse(t, []byte(`<root xmlns:v="urn:v"><device><v:api><v:url>http://192.0.2.1/api</v:url></v:api></device></root>`))
	if x := d.Device.Extensions.Elements; len(x) != 1 || x[0].Name.Space != "urn:v" || !strings.Contains(x[0].XML, "http://192.0.2.1/api") {
		t.Errorf("extensions: %+v", x)
	}
}

func TestParseDescriptionRefusals(t *testing.T) {
	for _, doc := range []string{"", "status=ok", "<root/>", "<html><device/></html>", "<root><device>", sampleXML + strings.Repeat(" ", 1<<20)} {
		if _, err := upnp.ParseDescription([]byte(doc)); err == nil || !strings.HasPrefix(err.Error(), "upnp: description: ") {
			t.Errorf("%.30q: %v", doc, err)
		}
	}
}

func TestValidateNamesEachFault(t *testing.T) {
	d := sample()
	d.SpecVersion.Minor, d.ConfigID, d.URLBase = 1, "16777216", "/base"
	d.Device.Devices = []upnp.Device{d.Device, {Type: "TV", UDN: "2", Manufacturer: "M", ModelName: "N", Icons: []upnp.Icon{{}}}}
	d.Device.Services = append(slices.Clone(d.Device.Services), upnp.Service{Type: "urn:x:device:S:1", ID: "urn:x:serviceId:S", SCPDURL: "s"})
	_, err := d.Marshal()
	checkEqual(t, `upnp: root: specVersion 0.1 is not a version
upnp: root: configId "16777216" is not a 24-bit number
upnp: root: URLBase "/base" is not an absolute URL
upnp: device 1, service 2: controlURL is missing
upnp: device 1, service 2: "urn:x:device:S:1" is not urn:DOMAIN:service:NAME
upnp: device 1, service 2: serviceId "urn:x:serviceId:S" is used twice
upnp: device 2: UDN "uuid:1" is used twice
upnp: device 3: friendlyName is missing
upnp: device 3: "TV" is not urn:DOMAIN:device:NAME
upnp: device 3: UDN "2" is not uuid:ID
upnp: device 3: icon 1 needs a mimetype, a url and a positive width, height and depth`, fmt.Sprint(err))
}

func TestResolveURL(t *testing.T) {
	const location = "http://192.0.2.1:80/dmr/d.xml"
	for _, tt := range []struct{ location, base, ref, want string }{
		{location, "", "scpd.xml", "http://192.0.2.1:80/dmr/scpd.xml"},
		{location, "", "/c?id=uuid:1+urn:x", "http://192.0.2.1:80/c?id=uuid:1+urn:x"},
		{location, "", "_urn:x:S_control", "http://192.0.2.1:80/dmr/_urn:x:S_control"},
		{location, "", "http://192.0.2.1:81/c", "http://192.0.2.1:81/c"},
		{location, "http://192.0.2.1:82", "c", "http://192.0.2.1:82/c"},
		{location, "http://[", "c", "http://192.0.2.1:80/dmr/c"},
		{"http://[fe80::1%25eth0]/", "http://[fe80::1]:82/", "c", "http://[fe80::1%25eth0]:82/c"},
		{location, "", "", "<nil>"},
		{location, "", "%zz", "<nil>"},
		{"", "", "c", "<nil>"},
		{"http://[", "", "c", "<nil>"},
	} {
		u, err := (&upnp.Description{Location: tt.location, URLBase: tt.base}).ResolveURL(tt.ref)
		if fmt.Sprint(u) != tt.want || (u == nil) != (err != nil) {
			t.Errorf("%+v: got %v, %v", tt, u, err)
		}
	}
}

func TestAdvertisementsAreTheFullSet(t *testing.T) {
	d := sample()
	d.Device.Services = slices.Repeat(d.Device.Services, 2)
	d.Device.Devices = []upnp.Device{{UDN: "uuid:2", Type: "urn:x:device:Part:1", Services: d.Device.Services}}
	var got []string
	for _, ad := range d.Advertisements("/d.xml") {
		got = append(got, ad.Type+" "+ad.USN+" "+ad.Path)
	}
	checkEqual(t, []string{
		"upnp:rootdevice uuid:1::upnp:rootdevice /d.xml",
		"uuid:1 uuid:1 /d.xml",
		"urn:x:device:TV:1.0 uuid:1::urn:x:device:TV:1.0 /d.xml",
		"urn:x:service:S:1 uuid:1::urn:x:service:S:1 /d.xml",
		"uuid:2 uuid:2 /d.xml",
		"urn:x:device:Part:1 uuid:2::urn:x:device:Part:1 /d.xml",
		"urn:x:service:S:1 uuid:2::urn:x:service:S:1 /d.xml",
	}, got)
}

func TestAllDevicesStopsOnBreak(t *testing.T) {
	d := upnp.Description{Device: upnp.Device{UDN: "a", Devices: []upnp.Device{{UDN: "b", Devices: []upnp.Device{{UDN: "c"}}}, {UDN: "d"}}}}
	var got string
	for dev := range d.AllDevices() {
		if got += dev.UDN; dev.UDN == "c" {
			break
		}
	}
	checkEqual(t, "abc", got)
}

func randomDevice(rng *rand.Rand, depth int) upnp.Device {
	pick := func(s ...string) string { return s[rng.IntN(len(s))] }
	text := func() string { return fmt.Sprint(pick("a", "<b>", "&lt;", `"'`, "é日", "x\r\n"), rng.Uint64()) }
	optional := func() string { return pick("", text()) }
	urn := func(kind string) string { return fmt.Sprint("urn:x:", kind, ":", rng.Uint64()) }
	d := upnp.Device{
		Type: urn("device"), UDN: fmt.Sprint("uuid:", rng.Uint64()), FriendlyName: text(), Manufacturer: text(), ModelName: text(),
		ManufacturerURL: optional(), ModelDescription: optional(), ModelNumber: optional(), ModelURL: optional(),
		SerialNumber: optional(), UPC: optional(), PresentationURL: optional(),
	}
	for range rng.IntN(3) {
		d.Icons = append(d.Icons, upnp.Icon{MIMEType: text(), Width: 1 + rng.IntN(99), Height: 1 + rng.IntN(99), Depth: 8, URL: text()})
		d.Services = append(d.Services, upnp.Service{Type: urn("service"), ID: urn("serviceId"), SCPDURL: text(), ControlURL: text(), EventURL: optional()})
	}
	for range rng.IntN(depth + 1) {
		d.Devices = append(d.Devices, randomDevice(rng, depth-1))
	}
	return d
}

func TestDescriptionRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 100 {
		d := &upnp.Description{SpecVersion: upnp.Version{Major: 1, Minor: i % 2}, ConfigID: fmt.Sprint(i), URLBase: "http://192.0.2.1/", Device: randomDevice(rng, 2)}
		checkEqual(t, d, roundTrip(t, d))
	}
}

func FuzzParseDescription(f *testing.F) {
	f.Add([]byte(sampleXML))
	f.Add([]byte(strings.Replace(sampleXML, "<device>", `<device a="1"><v:x xmlns:v="urn:v">1<y/></v:x>`, 1)))
	f.Fuzz(func(t *testing.T, data []byte) {
		d, err := upnp.ParseDescription(data)
		if err != nil || d.Validate() != nil {
			return
		}
		written := roundTrip(t, d)
		checkEqual(t, written, roundTrip(t, written))
	})
}
