package upnp_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const oddSCPD = `<scpd configId="7"><actionList><action><name> Get </name><argumentList>
<argument><name>N</name><direction>OUT</direction><retval/><relatedStateVariable>N</relatedStateVariable></argument>
</argumentList></action></actionList><serviceStateTable>
<stateVariable multicast="yes"><name>N</name><dataType>i2</dataType><defaultValue>2</defaultValue>
<allowedValueRange><minimum>-4</minimum><maximum>4</maximum><step>2</step></allowedValueRange></stateVariable>
<stateVariable><name>S</name><sendEventsAttribute>no</sendEventsAttribute><dataType>string</dataType>
<allowedValueList><allowedValue>a</allowedValue></allowedValueList></stateVariable>
</serviceStateTable></scpd>`

func TestSCPDRoundTrip(t *testing.T) {
	want := &upnp.SCPD{
		ConfigID: "7",
		Actions:  []upnp.Action{{Name: "Get", Arguments: []upnp.Argument{{Name: "N", Out: true, ReturnValue: true, Variable: "N"}}}},
		Variables: []upnp.StateVariable{
			{Name: "N", DataType: "i2", Evented: true, Multicast: true, Default: "2", Minimum: "-4", Maximum: "4", Step: "2"},
			{Name: "S", DataType: "string", Allowed: []string{"a"}},
		},
	}
	data := []byte(oddSCPD)
	for range 2 {
		got, err := upnp.ParseSCPD(data)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Fatal(err, diff)
		}
		if got.Action("Get") != &got.Actions[0] || got.Action("Set") != nil {
			t.Error("Action finds the wrong one")
		}
		if data, err = got.Marshal(); err != nil {
			t.Fatal(err)
		}
		want.SpecVersion.Major = 1
	}
}

func TestSCPDFindings(t *testing.T) {
	for _, tt := range [][3]string{
		{"serviceStateTable", "x", "there is no state variable"},
		{"<name>S", "<name>N", "used twice"},
		{" Get ", "Get-it", "may not have '-'"},
		{" Get ", "", "name is empty"},
		{"i2", "long", "not a data type"},
		{">string", ">uri", "only a string"},
		{"-4", "5", "not a range"},
		{"<step>2", "<step>0", "not a positive"},
		{"OUT", "in", "only the first output"},
		{"</argumentList>", "<argument/></argumentList>", "follows an output"},
	} {
		s, err := upnp.ParseSCPD([]byte(strings.ReplaceAll(oddSCPD, tt[0], tt[1])))
		if err != nil {
			t.Fatal(err)
		}
		if _, err := s.Marshal(); err == nil || !strings.Contains(err.Error(), tt[2]) {
			t.Errorf("%q: %v", tt, err)
		}
	}
}

func TestSCPDRefused(t *testing.T) {
	for _, doc := range []string{"", "<html/>", "<scpd>", "<scpd>" + strings.Repeat(" ", 1<<20) + "</scpd>"} {
		if _, err := upnp.ParseSCPD([]byte(doc)); err == nil {
			t.Errorf("%.20q was read", doc)
		}
	}
}

func TestSCPDCorpus(t *testing.T) {
	for name, want := range map[string][2]int{
		"belkin-wemo-deviceinfo-bom":      {9, 14},
		"belkin-wemo-firmwareupdate":      {2, 3},
		"belkin-wemo-timesync-bom":        {2, 3},
		"router-wancommoninterfaceconfig": {2, 9},
		"samsung-h6400-avtransport":       {19, 37},
		"samsung-h6400-dial":              {1, 2},
		"samsung-h6400-maintvagent2":      {50, 41},
		"samsung-h6400-multiscreen":       {1, 2},
		"samsung-h6400-renderingcontrol":  {16, 14},
	} {
		s, err := upnp.ParseSCPD(testenv.Corpus(t, "upnp/scpd/"+name+".xml"))
		if err != nil {
			t.Fatal(name, err)
		}
		if got := [2]int{len(s.Actions), len(s.Variables)}; got != want {
			t.Errorf("%s: %v actions and variables, want %v", name, got, want)
		}
	}
}

func FuzzParseSCPD(f *testing.F) {
	f.Add([]byte(oddSCPD))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := upnp.ParseSCPD(data)
		if err != nil || s.Validate() != nil {
			return
		}
		if data, err = s.Marshal(); err != nil {
			t.Fatal(err)
		}
		again, err := upnp.ParseSCPD(data)
		if err != nil || !cmp.Equal(s.Actions, again.Actions) || !cmp.Equal(s.Variables, again.Variables) {
			t.Fatalf("%s reads back as %+v, %v", data, again, err)
		}
	})
}
