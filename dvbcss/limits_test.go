package dvbcss_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

func TestAppInfoListSizeLimit(t *testing.T) {
	const doc = `<AppInfoList><application id="a"/></AppInfoList>`
	largest := []byte(doc + strings.Repeat(" ", 4<<20-len(doc)))
	if _, err := dvbcss.ParseAppInfoList(largest); err != nil {
		t.Error(err)
	}
	if _, err := dvbcss.ParseAppInfoList(append(largest, ' ')); !errors.Is(err, xmldoc.ErrTooLarge) {
		t.Errorf("past the limit: %v", err)
	}
}

func TestTargetIsUnderstoodOnlyInSmallCalls(t *testing.T) {
	r := newTVRig(t, dvbcss.Config{})
	r.wantAnswer("GetAppInfoByIDs", "<Target>other</Target>"+strings.Repeat(" ", 63<<10), "701")
	r.wantAnswer("GetAppInfoByIDs", "<Target>other</Target>"+strings.Repeat(" ", 64<<10), "402")
}
