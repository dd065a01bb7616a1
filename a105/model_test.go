package a105_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
)

// A model is the engine's rules for one segment, by brute force: it looks at
// everything each millisecond. Its times are milliseconds that never wrap.
type model struct {
	now, media             int
	synced, paused, loaded bool
	pending                []planned
	fired                  map[[2]int]bool
	out                    []string
}

type planned struct {
	event, at, end int // at is the arrival of an immediate one
	amt, immediate bool
	due            bool // it was due when a new time came
}

func (m *model) add(p planned) {
	if !p.amt && !p.immediate {
		if m.fired[[2]int{p.event, p.at}] {
			return
		}
		same := func(q planned) bool { return !q.amt && !q.immediate && q.event == p.event }
		if slices.ContainsFunc(m.pending, func(q planned) bool { return same(q) && q.at == p.at }) {
			return
		}
		for i, q := range m.pending {
			m.pending[i].due = q.due || same(q) && m.synced && m.media >= q.at
		}
		m.pending = slices.DeleteFunc(m.pending, func(q planned) bool { return same(q) && !q.due })
	}
	m.pending = append(m.pending, p)
}

func (m *model) settle() {
	m.pending = slices.DeleteFunc(m.pending, func(p planned) bool {
		late := m.now - p.at
		switch {
		case !m.loaded:
			return false
		case p.immediate:
		case m.fired[[2]int{p.event, p.at}]:
			return true
		case !m.synced || m.media < p.at || p.amt && m.media > p.end:
			return false
		default:
			m.fired[[2]int{p.event, p.at}] = true
			late = m.media - p.at
		}
		m.out = append(m.out, fmt.Sprintf("%v 1.%d+%v", time.Duration(m.now)*ms, p.event, time.Duration(late)*ms))
		return true
	})
}

func TestAgainstModel(t *testing.T) {
	total := 0
	for seed := range uint64(200) {
		run(t, offline, func(r *rig) {
			rng := rand.New(rand.NewPCG(seed, 0))
			origin := []int64{0, 1<<31 - 100, 1<<32 - 100}[seed%3]
			wire := func(m int) int64 { return (origin + int64(m)) % (1 << 32) }
			m := &model{fired: map[[2]int]bool{}}
			for step := range 150 {
				event, at := 1+rng.IntN(4), 10*rng.IntN(30)
				switch op := rng.IntN(40); {
				case op < 10:
					r.send(fmt.Sprintf("x.tv/a?e=1.%d&t=%x", event, wire(at)))
					m.add(planned{event: event, at: at})
				case op < 12:
					r.send(fmt.Sprintf("x.tv/a?e=1.%d", event))
					m.add(planned{event: event, at: m.now, immediate: true})
				case op < 17:
					m.media, m.synced = rng.IntN(300), true
					r.send(fmt.Sprintf("x.tv/a?m=%x", wire(m.media)))
				case op < 20:
					r.load(table("x.tv/a", 1, 1, 2, 3, 4))
					m.loaded = true
				case op < 22:
					m.pending = slices.DeleteFunc(m.pending, func(p planned) bool { return p.amt })
					var xml string
					for event := 1; event <= 4; event++ {
						p := planned{event: event, at: 10 * rng.IntN(30), amt: true}
						p.end = p.at + rng.IntN(80)
						xml += activation(event, wire(p.at), wire(p.end))
						m.add(p)
					}
					r.loadAMT(xml)
				case op < 23:
					r.ok(r.Tune(a105.Channel{Major: uint16(event)}))
					m = &model{now: m.now, fired: map[[2]int]bool{}}
				case op < 24:
					r.ok(r.Pause())
					m.paused = true
				case op < 27:
					r.ok(r.Resume())
					m.paused = false
				case op < 29:
					r.send("x.tv/next")
				default:
					wait := rng.IntN(50)
					time.Sleep(time.Duration(wait) * ms)
					for range wait {
						m.now++
						if !m.paused {
							m.media++
						}
						m.settle()
					}
				}
				m.settle()
				// What fires at one instant may come in any order here; TestTiming pins that.
				got := r.fired()
				slices.Sort(got)
				slices.Sort(m.out)
				if !slices.Equal(got, m.out) {
					r.t.Fatalf("seed %d, step %d: fired %q, want %q", seed, step, got, m.out)
				}
				total += len(got)
				m.out = nil
			}
		})
	}
	if total < 2000 {
		t.Errorf("only %d activations were compared", total)
	}
}
