package acr

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

func TestIndexFindsWhatAScanFinds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	span := func() time.Duration { return time.Duration(random.Int64N(int64(time.Millisecond) << random.IntN(34))) }
	var index windowIndex
	var all []window
	for i := range 200 {
		ahead, behind := span(), span()
		all = append(all, window{from: ahead - behind, length: span(), order: i})
		index.add(all[i])
	}
	for _, edge := range all {
		for _, m := range []time.Duration{edge.from, edge.from + edge.length} {
			for _, m := range []time.Duration{wrap(m - time.Millisecond), wrap(m), wrap(m + time.Millisecond)} {
				found := index.appendCovering(nil, m)
				for _, w := range all {
					if want := wrap(m-w.from) <= w.length; slices.Contains(found, w) != want {
						t.Fatalf("%+v covers %v: want %t", w, m, want)
					}
				}
			}
		}
	}
}

func TestPendingActivationsAreFoundAcrossTheWrap(t *testing.T) {
	const ms = time.Millisecond
	times := []time.Duration{0, ms, period/2 - ms, period / 2, period/2 + ms, period - ms}
	for _, now := range times {
		var d dynamicSet
		for _, at := range times {
			d.add(window{at: at})
		}
		d.removePending(trigger.Event{}, now)
		for _, at := range times {
			if want := since(at, now) <= 0; d.has(window{at: at}) != want {
				t.Errorf("at %v, the activation for %v is kept: want %t", now, at, want)
			}
		}
	}
}
