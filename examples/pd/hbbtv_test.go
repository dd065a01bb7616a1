package main

import (
	"errors"
	"testing"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/dvbcss"
)

func TestViewerDecidesOnAnHbbTVLaunch(t *testing.T) {
	s := start(t, "-ask")
	tv, err := dvbcss.Describe(s.ctx, "http://"+s.host+pd.DescriptionPath, nil)
	must(t, err)
	launch := func() error {
		return dvbcss.LaunchHbbTV(s.ctx, tv, dvbcss.HbbTVApp{URL: "http://example.com/quiz", Name: "Quiz\u009b"}, nil)
	}
	if err := launch(); !errors.Is(err, access.ErrPending) {
		t.Fatalf("a stranger's launch gave %v", err)
	}
	s.awaitReport("wants to connect")
	s.enter("allow address:127.0.0.1", "ok")
	s.enter("launch yes", "error: no companion")

	result := make(chan error, 1)
	for _, tc := range []struct {
		answer string
		want   error
	}{{"no", access.ErrRefused}, {"yes", nil}} {
		go func() { result <- launch() }()
		s.awaitReport(`wants to start "Quiz\u009b" from "http://example.com/quiz"`)
		s.enter("launch maybe", "error: the answer")
		s.enter("launch "+tc.answer, "ok")
		if err := <-result; !errors.Is(err, tc.want) {
			t.Errorf("%s gave %v", tc.answer, err)
		}
	}
	s.awaitReport(`HbbTV application "Quiz\u009b" started`)
}
