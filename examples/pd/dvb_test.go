package main

import (
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/dvbcss"
)

func TestDVBCompanionsFollowPlayback(t *testing.T) {
	s := simulate(t)
	s.enter("service dvb://233a.1004.1044", "ok")
	s.enter("seek 90", "ok")
	// The first is found by Application Management, the second the HbbTV way.
	for _, path := range []string{dvbcss.DescriptionPath, pd.DescriptionPath} {
		tv, err := dvbcss.Describe(s.ctx, "http://"+s.host+path, nil)
		must(t, err)
		phone, err := dvbcss.Dial(s.ctx, tv, nil)
		must(t, err)
		must(t, phone.WaitUntil(s.ctx, 90*time.Second))
		if at, err := phone.Position(); err != nil || at.Time != 90*time.Second || at.Speed != 0 {
			t.Errorf("%s: at %+v, %v", path, at, err)
		}
		if id := phone.State().ContentID; id != "dvb://233a.1004.1044" {
			t.Errorf("%s: content %q", path, id)
		}
		must(t, phone.Close())
	}
}
