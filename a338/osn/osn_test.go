package osn

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func document(attributes string) []byte {
	return []byte("<OnScreenMessageNotification><KeepScreenClear " + attributes + "/></OnScreenMessageNotification>")
}

func TestOfficialNotification(t *testing.T) {
	n, err := Parse(testenv.Corpus(t, "atsc3/atsc-official/ONSCREEN-Example-20170920.xml"))
	if err != nil || n.Validate() != nil {
		t.Fatal(n, err)
	}
	want := []Entry{{BSID: 3, ServiceID: new(uint16(5)), ServiceIDRange: 4, Duration: time.Minute}}
	if diff := cmp.Diff(want, n.Entries); diff != "" {
		t.Error(diff)
	}
}

func TestDefaultsAndMissingAttributes(t *testing.T) {
	n, err := Parse(document(`bsid="7"`))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]Entry{{BSID: 7, Duration: time.Minute, KeepClear: true}}, n.Entries); diff != "" {
		t.Error(diff)
	}
	if err := n.Validate(); err == nil || err.Error() != "osn: KeepScreenClear 1: version is missing" {
		t.Errorf("Validate = %v", err)
	}
}

func TestBadNotifications(t *testing.T) {
	for want, data := range map[string][]byte{
		"bsid":                 document(`bsid="65536"`),
		"notificationDuration": document(`notificationDuration="soon"`),
		"not an OnScreen":      []byte("<AEAT/>"),
		"large":                document(strings.Repeat(" ", maxSize)),
	} {
		if _, err := Parse(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNotificationInLLS(t *testing.T) {
	packed := inflate.Gzip(document(`bsid="1" version="2" notificationDuration="PT5S"`))
	if n, err := ParseLLS(append([]byte{5, 0, 0, 0}, packed...)); err != nil || n.Entries[0].Duration != 5*time.Second {
		t.Errorf("got %+v, %v", n, err)
	}
	if _, err := ParseLLS(append([]byte{4, 0, 0, 0}, packed...)); !errors.Is(err, ErrNotOSN) {
		t.Errorf("an AEAT's table gave %v", err)
	}
}
