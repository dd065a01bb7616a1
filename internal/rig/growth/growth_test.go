package growth

import (
	"errors"
	"net/http"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/a105/usage"
	"github.com/secondscreen/secondscreen/internal/store"
)

// A meter is a store that counts the bytes written to it.
type meter struct {
	store.Store
	written atomic.Int64
}

func (m *meter) Save(name string, data []byte) error {
	m.written.Add(int64(len(data)))
	return m.Store.Save(name, data)
}

// A cost is the bytes that one item takes.
type cost struct{ allocated, written float64 }

func (m *meter) pass(t *testing.T, n int, add Adder) cost {
	t.Helper()
	var before, after runtime.MemStats
	m.written.Store(0)
	runtime.ReadMemStats(&before)
	for i := range n {
		if err := add(i); err != nil {
			t.Fatal(err)
		}
	}
	runtime.ReadMemStats(&after)
	return cost{float64(after.TotalAlloc-before.TotalAlloc) / float64(n), float64(m.written.Load()) / float64(n)}
}

// checkLinear returns what a repeat costs at the larger size.
func checkLinear(t *testing.T, c Case) cost {
	var costs [2][2]cost // by size, and then first or repeated
	for i, n := range []int{c.Usual, 10 * c.Usual} {
		m := &meter{Store: store.Memory()}
		add, done, err := c.Open(m, n)
		if err != nil {
			t.Fatal(err)
		}
		costs[i] = [2]cost{m.pass(t, n, add), m.pass(t, n, add)}
		if err := done(); err != nil {
			t.Error(err)
		}
	}
	for i, pass := range []string{"first", "again"} {
		small, large := costs[0][i], costs[1][i]
		t.Logf("%s: %+.0f, and at ten times the size %+.0f", pass, small, large)
		// The 64 bytes are for what the runtime allocates meanwhile.
		if large.allocated > 1.5*small.allocated+64 || large.written > 1.5*small.written {
			t.Errorf("%s: an item costs more than 1.5 times as much", pass)
		}
	}
	return costs[1][1]
}

func TestAddingOneIsLinear(t *testing.T) {
	for _, c := range Cases {
		t.Run(c.Name, func(t *testing.T) {
			// A link that is saved again gets a new date.
			if again := checkLinear(t, c); again.written > 0 && c.Name != "links" {
				t.Errorf("a repeat writes %.0f bytes", again.written)
			}
		})
	}
}

type unreachable struct{}

func (unreachable) RoundTrip(r *http.Request) (*http.Response, error) {
	return nil, errors.Join(errors.New("no network"), r.Body.Close())
}

func TestUsageRecordsAreLinear(t *testing.T) {
	open := func(s secondscreen.Store, _ int) (Adder, func() error, error) {
		r, err := usage.NewRecorder(usage.RecorderConfig{Store: s, HTTPClient: &http.Client{Transport: unreachable{}}})
		return func(int) error {
			session, err := r.Start(usage.Service{})
			if err != nil {
				return err
			}
			err = session.SetServer("http://xbc.example/usage")
			time.Sleep(11 * time.Second)
			return errors.Join(err, session.Stop())
		}, r.Close, err
	}
	synctest.Test(t, func(t *testing.T) { checkLinear(t, Case{Usual: 100, Open: open}) })
}

func TestRepeatedQuestionnaireCostsLessThanItsParse(t *testing.T) {
	m := &meter{Store: store.Memory()}
	add, _, err := pdiTables(m, 0)
	doc, marshalErr := Questionnaire(0).Marshal()
	if err := errors.Join(err, marshalErr); err != nil {
		t.Fatal(err)
	}
	m.pass(t, 200, add)
	repeat := m.pass(t, 200, add)
	parse := m.pass(t, 200, func(int) error {
		_, err := pdi.Parse(doc)
		return err
	})
	t.Logf("a repeat allocates %.0f bytes, and a parse %.0f", repeat.allocated, parse.allocated)
	if repeat.allocated > parse.allocated {
		t.Error("the repeat costs more")
	}
}
