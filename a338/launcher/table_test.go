package launcher

import (
	"fmt"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/discovery"
)

func TestIDsAreStableAndNeverReused(t *testing.T) {
	var tab table
	e := found("a", "192.0.2.1")
	for _, step := range []struct {
		name    string
		change  func()
		want    string
		changed bool
	}{
		{"found", func() {}, "1", true},
		{"no news", func() { e.Kind = discovery.Changed }, "1", false},
		{"renamed", func() { e.Device.Name = "b" }, "1", true},
		{"restarted", func() { e.Device.BootID = "2" }, "2", true},
		{"moved", func() { e.Device.ApplicationURL += "2" }, "3", true},
		{"lost", func() { e.Kind = discovery.Lost }, "", true},
		{"back", func() { e.Kind = discovery.Found }, "4", true},
		{"no longer a launcher", func() { e.Device.ApplicationURL = "" }, "", true},
	} {
		step.change()
		changed, got := tab.apply(e), ""
		for _, info := range tab.list() {
			got += fmt.Sprint(info.ID)
		}
		if got != step.want || changed != step.changed {
			t.Errorf("%s: IDs %q, changed %t", step.name, got, changed)
		}
	}
}

func TestOneHostCannotCrowdOutOthers(t *testing.T) {
	var tab table
	tab.apply(found("phone", "192.0.2.1"))
	for i := range maxLaunchers + 10 {
		tab.apply(found(fmt.Sprintf("%04dx%s", i, strings.Repeat("é", maxText)), "192.0.2.2"))
	}
	list := tab.list()
	if len(list) != maxLaunchers || list[0].Name != "phone" || list[1].Name != "0011x"+strings.Repeat("é", 125) {
		t.Errorf("%d launchers, starting with %+v", len(list), list[:2])
	}
}
