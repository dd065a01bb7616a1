package aeat

import (
	"strings"
	"testing"
)

func TestOddValuesAreReportedAndLoseNoAlert(t *testing.T) {
	const refused, written = true, false
	for _, tc := range []struct {
		old, new string
		refused  bool // by Marshal
		findings []string
	}{
		{`aeaId="b"`, ``, refused, []string{"aeaId is missing"}},
		{`aeaId="b"`, `aeaId="b c"`, written, []string{"aeaId has characters"}},
		{`issuer="WXYZ"`, ``, refused, []string{"issuer is missing"}},
		{`WXYZ`, strings.Repeat("é", 32), written, nil},
		{`WXYZ`, strings.Repeat("é", 33), refused, []string{"issuer is longer"}},
		{`"public"`, `"all"`, refused, []string{`audience "all"`}},
		{`"update"`, `"test"`, refused, []string{`aeaType "test"`}},
		{`"update"`, `"alert"`, written, []string{"alert has a refAEAId"}},
		{`"update"`, `"cancel"`, written, []string{"cancel has a priority", "cancel has child elements"}},
		{`refAEAId="a"`, ``, written, []string{"update has no refAEAId"}},
		{`refAEAId="a"`, `refAEAId="b"`, written, []string{"itself"}},
		{`priority="4"`, ``, refused, []string{"priority is missing"}},
		{`priority="4"`, `priority="5"`, refused, []string{"priority 5 is outside"}},
		{`priority="4"`, `priority="high"`, refused, []string{`priority "high"`}},
		{`"true"`, `"maybe"`, refused, []string{`wakeup "maybe"`}},
		{`LiveMedia`, `Other`, written, []string{"wakeup is set without LiveMedia"}},
		{`2026-05-01T12:00:00-00:00`, `now`, refused, []string{`effective "now"`}},
		{`2026-05-01T13:00:00-00:00`, `soon`, refused, []string{`expires "soon"`, "update has no expires"}},
		{`T13:`, `T11:`, written, []string{"expires is before effective"}},
		{` type="SAME"`, ``, refused, []string{"EventCode has no type"}},
		{`</Header>`, `<EventCode>TOR</EventCode></Header>`, refused, []string{`TOR</EventCode>" is one too many`}},
		{`Flood`, strings.Repeat("é", 64), written, nil},
		{`Flood`, strings.Repeat("é", 65), written, []string{"EventDesc is longer"}},
		{`"FIPS"`, `"ZIP"`, refused, []string{`Location type "ZIP"`}},
		{`<AEAText xml:lang="en"`, `<AEAText`, refused, []string{"AEAText xml:lang"}},
		{`7 65535`, `7 65536`, refused, []string{`bsid "65536"`}},
		{`bsid="7 65535"`, ``, refused, []string{"no bsid"}},
		{`serviceId="2"`, ``, refused, []string{"serviceId is missing"}},
		{`url="sign.png"`, ``, refused, []string{"Media has no url"}},
		{`sign.png`, `%zz`, written, []string{"is not a URL"}},
		{`https://example.com/`, ``, written, []string{"not an absolute URL"}},
		{`EventSymbol`, `AlertInformationImage`, refused, []string{`"AlertInformationImage"`}},
		{`EventSymbol`, `AlertInformationQRCode`, refused, []string{`"AlertInformationQRCode"`}},
		{`5000000000`, `-1`, refused, []string{`contentLength "-1"`}},
	} {
		t.Run(tc.old+" to "+tc.new, func(t *testing.T) {
			table := parse(t, edited(tc.old, tc.new))
			wantEqual(t, table.Alerts[0].Text.Pick("en"), "Leave & climb")
			wantError(t, table.Validate(), tc.findings...)
			if _, err := table.Marshal(); (err != nil) != tc.refused {
				t.Errorf("Marshal: %v", err)
			}
		})
	}
}

func TestRepeatedIDIsReported(t *testing.T) {
	wantError(t, Table{Alerts: []Alert{full(), full()}}.Validate(), `AEA 2 ("b"): aeaId is used twice`)
}

func TestLocationForms(t *testing.T) {
	for kind, tc := range map[LocationType]struct{ good, bad []string }{
		LocationFIPS:    {[]string{"000000", "999999", "020091,020209"}, []string{"", "20091", "020091,"}},
		LocationSGC:     {[]string{"00", "9999", "3520005,2466023"}, []string{"352000"}},
		LocationPolygon: {[]string{"1,1 2,1 2,2 1.0,1"}, []string{"1,1 2,1 1,1", "1,1 2,1 2,2 1,2", "1,1 91,1 2,2 1,1"}},
		LocationCircle:  {[]string{"39,-95 12.5"}, []string{"39,-95", "39,-95 -1", "39,-181 1", "NaN,0 1", "0,0 Inf"}},
	} {
		validate := func(value string) error {
			a := full()
			a.Locations = []Location{{Type: kind, Value: value}}
			return Table{Alerts: []Alert{a}}.Validate()
		}
		for _, value := range tc.good {
			wantError(t, validate(value))
		}
		for _, value := range tc.bad {
			wantError(t, validate(value), string(kind)+" Location")
		}
	}
}
