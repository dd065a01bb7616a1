package a105_test

import (
	"errors"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/tpt"
)

func TestRefilterDiscardsFilteringInProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var suits atomic.Bool
		proceed := make(chan struct{})
		r := &rig{t: t, Engine: a105.New(a105.Config{Offline: true, Filter: func(*tpt.ContentItem) bool {
			answer := suits.Load()
			<-proceed
			return answer
		}})}
		defer r.Close()
		events := r.Events(t.Context())
		table, err := tpt.Parse([]byte(`<TPT id="tv.example/a" tptVersion="1"><TDO appID="1"><URL>http://tv.example/a</URL>
			<ContentItem><URL>http://tv.example/b</URL></ContentItem><Event eventID="2" action="exec"/></TDO></TPT>`))
		r.ok(err)
		r.ok(r.LoadTPT(table))
		r.send("tv.example/a?e=1.2")
		synctest.Wait()
		suits.Store(true)
		r.ok(r.Refilter())
		close(proceed)
		synctest.Wait()
		r.ok(r.Close())

		items := 0
		for event := range events.All() {
			if a, ok := event.(a105.Activation); ok {
				items += len(a.ContentItems)
			}
		}
		if items != 1 {
			t.Errorf("%d content items, want 1", items)
		}
		if err := r.Refilter(); !errors.Is(err, net.ErrClosed) {
			t.Errorf("Refilter after Close = %v", err)
		}
	})
}
