package screen

import (
	"testing"

	"github.com/secondscreen/secondscreen/a105"
)

func TestFallingBehindTheEngineStartsANewEpoch(t *testing.T) {
	engine := a105.New(a105.Config{Offline: true, MaxEvents: 2})
	defer engine.Close()
	r, err := NewReceiver(engine, Config{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	before := r.filtered.journal.after(0).Epoch
	r.filtered.journal.mu.Lock() // stalls the feed
	for range 10 {
		_ = engine.Tune(a105.Channel{})
	}
	r.filtered.journal.mu.Unlock()
	r.feed.CatchUp()
	_ = engine.Tune(a105.Channel{})
	r.feed.CatchUp()
	if b := r.filtered.journal.after(0); b.Epoch == before || b.Last != 1 {
		t.Errorf("epoch %s became %s, last %d", before, b.Epoch, b.Last)
	}
}
