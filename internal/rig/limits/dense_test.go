//go:build limits

package limits

import (
	"fmt"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105/links"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/a105/remoteui"
	"github.com/secondscreen/secondscreen/a105/usage"
	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/tpt"
)

// maxElements is the most that an XML document may have.
const maxElements = 1 << 17

type validator interface{ Validate() error }

func reading[T validator](parse func([]byte) (T, error)) func([]byte) (validator, error) {
	return func(data []byte) (validator, error) { return parse(data) }
}

// formats gives each format's size limit, and the smallest form of an element
// that it reads into a value and finds fault with. Where the faults name their
// parent, $ marks that name, which is made long.
var formats = map[string]struct {
	size                 int
	open, element, close string
	parse                func([]byte) (validator, error)
}{
	"TPT":      {8 << 20, `<TPT id="$" tptVersion="1">`, `<TDO appID="1"/>`, "</TPT>", reading(tpt.Parse)},
	"AEAT":     {4 << 20, "<AEAT>", "<AEA/>", "</AEAT>", reading(aeat.Parse)},
	"fragment": {4 << 20, `<Schedule id="$">`, "<ContentReference/>", "</Schedule>", reading(esg.Parse)},
	"CDM":      {8 << 20, "<CDM>", `<AVChannel channelNum="00000001" serviceType="2"/>`, "</CDM>", reading(usage.Parse)},
	"PDI": {4 << 20, `<PDITable pdiTableId="a" pdiTableVersion="1" time="2026-01-01T00:00:00Z"><QSA id="$"><Q>`,
		`<Selection selectionId="1"/>`, "</Q></QSA></PDITable>", reading(pdi.Parse)},
	"download": {1 << 20, "<Contents>", "<ContentItem/>", "</Contents>", reading(links.ParseDownload)},
	"listing":  {1 << 20, "<uilist><ui><uiID>$</uiID>", "<protocol/>", "</ui></uilist>", reading(remoteui.ParseListing)},
	"SCPD": {1 << 20, "<scpd><actionList><action><name>$</name><argumentList>",
		"<argument/>", "</argumentList></action></actionList></scpd>", reading(upnp.ParseSCPD)},
	"description": {1 << 20, "<root><device><deviceList>", "<device/>", "</deviceList></device></root>", reading(upnp.ParseDescription)},
	"AppInfoList": {4 << 20, `<AppInfoList><application id="$">`, "<apptoAppInfo/>", "</application></AppInfoList>", reading(dvbcss.ParseAppInfoList)},
}

func TestDensestDocumentsAreReadAndTheirFindingsBounded(t *testing.T) {
	for name, f := range formats {
		t.Run(name, func(t *testing.T) {
			open := strings.Replace(f.open, "$", strings.Repeat("!", 256<<10), 1)
			count := min(maxElements-strings.Count(open, "<"), (f.size-len(open)-len(f.close))/len(f.element))
			v, err := f.parse([]byte(open + strings.Repeat(f.element, count) + f.close))
			if err != nil {
				t.Fatal(err)
			}
			if err := v.Validate(); err == nil || len(err.Error()) > 1<<20 {
				t.Errorf("%d bytes of findings: %.200v", len(fmt.Sprint(err)), err)
			}
		})
	}
}

func TestDenserDocumentsAreRefusedUnread(t *testing.T) {
	for name, f := range formats {
		doc := []byte(f.open + strings.Repeat("<a/>", maxElements) + f.close)
		var err error
		allocations := testing.AllocsPerRun(1, func() { _, err = f.parse(doc) })
		if !strings.Contains(fmt.Sprint(err), " elements") || allocations > 100 {
			t.Errorf("%s: %v, after %v allocations", name, err, allocations)
		}
	}
}
