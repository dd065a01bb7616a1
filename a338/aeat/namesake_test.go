package aeat

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestVendorsNamesakesAreExtensions(t *testing.T) {
	for name, before := range map[string]string{
		"Header": "<Header", "AEAText": "<AEAText", "LiveMedia": "<LiveMedia", "Media": "<Media",
		"EventCode": "<EventCode", "EventDesc": "<EventDesc", "Location": "<Location", "ServiceName": "<ServiceName",
	} {
		t.Run(name, func(t *testing.T) {
			data := []byte(strings.Replace(fullXML, before, `<v:`+name+` xmlns:v="urn:vendor">x</v:`+name+`>`+before, 1))
			for range 2 { // as sent, and as written back
				table, err := Parse(data)
				if err != nil {
					t.Fatal(err)
				}
				if data, err = table.Marshal(); err != nil {
					t.Fatal(err)
				}
				a := table.Alerts[0]
				var kept []Extension
				for _, x := range []*Extensions{&a.Extensions, &a.HeaderExtensions, &a.LiveMedia.Extensions} {
					kept, *x = append(kept, x.Elements...), Extensions{}
				}
				if len(kept) != 1 || kept[0].Name.Space != "urn:vendor" || kept[0].Name.Local != name {
					t.Errorf("extensions: %v", kept)
				}
				if diff := cmp.Diff(full(), a); diff != "" {
					t.Errorf("alert (-want +got):\n%s", diff)
				}
			}
		})
	}
}

func TestChildInNoNamespaceOrAnotherOfATSCIsRead(t *testing.T) {
	for _, space := range []string{"", "http://www.atsc.org/XMLSchemas/AEAT"} {
		table, err := Parse([]byte(strings.Replace(fullXML, "<AEAText", `<AEAText xmlns="`+space+`"`, 1)))
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff([]Alert{full()}, table.Alerts); diff != "" {
			t.Errorf("in %q (-want +got):\n%s", space, diff)
		}
	}
}
