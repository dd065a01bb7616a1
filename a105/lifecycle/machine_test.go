package lifecycle

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	quiz, poll        = App{TDO, "quiz"}, App{TDO, "poll"}
	portal, news      = App{NDO, "portal"}, App{NDO, "news"}
	menu, game, score = App{UDO, "menu"}, App{UDO, "game"}, App{UDO, "score"}
)

// changed returns a check that an input succeeded with exactly these changes.
func changed(t *testing.T, want ...Change) func([]Change, error) {
	return func(got []Change, err error) {
		t.Helper()
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	}
}

// refused returns a check that an input failed with want and changed nothing.
func refused(t *testing.T, want error) func([]Change, error) {
	return func(got []Change, err error) {
		t.Helper()
		if !errors.Is(err, want) || got != nil || errors.Is(err, ErrAskViewer) != errors.Is(want, ErrAskViewer) {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	}
}

func must(_ []Change, err error) {
	if err != nil {
		panic(err)
	}
}

func start(m *Machine, app App) ([]Change, error) {
	if app.Kind == TDO {
		return m.Execute(app)
	}
	return m.Select(app)
}

// machineWith returns a machine in which app is in state s. If app is
// Suspended, its child is active.
func machineWith(app App, s State) *Machine {
	m := new(Machine)
	switch s {
	case Released:
	case Ready:
		must(m.Prepare(app))
	case Active:
		must(start(m, app))
	case Suspended:
		must(start(m, app))
		must(m.Create(app, App{app.Kind, "child"}, true))
	}
	return m
}

// running returns the active application, starting one if there is none.
func running(m *Machine, k Kind) App {
	if _, ok := m.Active(); !ok {
		must(start(m, App{k, "bystander"}))
	}
	app, _ := m.Active()
	return app
}

func tuneAway(m *Machine, _ App) ([]Change, error)  { return m.Tune(Channel{9, 1}), nil }
func created(m *Machine, a App) ([]Change, error)   { return m.Create(running(m, a.Kind), a, true) }
func otherEnds(m *Machine, a App) ([]Change, error) { return m.Destroy(running(m, a.Kind)) }

func otherCreated(child bool) func(*Machine, App) ([]Change, error) {
	return func(m *Machine, a App) ([]Change, error) {
		return m.Create(running(m, a.Kind), App{a.Kind, "other"}, child)
	}
}

type row struct {
	name  string
	input func(*Machine, App) ([]Change, error)
	cells string // for each column a state, n/a for a refusal, or - if it cannot arise
}

func testTable(t *testing.T, app App, columns []State, rows []row) {
	for _, r := range rows {
		for i, want := range strings.Fields(r.cells) {
			if want == "-" {
				continue
			}
			t.Run(fmt.Sprint(r.name, "/", columns[i]), func(t *testing.T) {
				m := machineWith(app, columns[i])
				changes, err := r.input(m, app)
				if want == "n/a" {
					refused(t, ErrNotApplicable)(changes, err)
					want, err = columns[i].String(), nil
				}
				if got := m.State(app); err != nil || got.String() != want {
					t.Errorf("got %v, %v; want %s", got, err, want)
				}
			})
		}
	}
}

func TestTDOTable(t *testing.T) {
	testTable(t, quiz, []State{Released, Ready, Active, Suspended}, []row{
		{"tune away", tuneAway, "released released released released"},
		{"tune to", func(m *Machine, _ App) ([]Change, error) {
			m.Tune(Channel{9, 1})
			return m.Tune(Channel{}), nil
		}, "released - - -"},
		{"prep", (*Machine).Prepare, "ready ready active suspended"},
		{"exec", (*Machine).Execute, "active active active active"},
		{"susp", (*Machine).Suspend, "released ready suspended suspended"},
		{"kill", (*Machine).Kill, "released released released released"},
		{"API kill", (*Machine).Destroy, "n/a n/a released n/a"},
		{"user kill", (*Machine).Terminate, "n/a n/a released n/a"},
		{"other triggered", func(m *Machine, _ App) ([]Change, error) { return m.Execute(poll) }, "released ready suspended suspended"},
		{"other created", otherCreated(false), "released ready suspended suspended"},
		{"UDO selected", func(m *Machine, _ App) ([]Change, error) { return m.Select(menu) }, "released ready suspended suspended"},
		{"other ends", otherEnds, "released ready - suspended"},
		{"select", (*Machine).Select, "n/a n/a n/a n/a"},
	})
}

func TestNDOTable(t *testing.T) {
	testTable(t, portal, []State{Released, Active, Suspended}, []row{
		{"tune to", func(m *Machine, a App) ([]Change, error) {
			m.Tune(Channel{9, 1})
			return m.Select(a)
		}, "active - -"},
		{"tune away", tuneAway, "released released released"},
		{"select", (*Machine).Select, "active n/a n/a"},
		{"API activate", created, "active n/a n/a"},
		{"API kill", (*Machine).Destroy, "n/a released n/a"},
		{"child activated", otherCreated(true), "released suspended suspended"},
		{"sibling activated", otherCreated(false), "released released suspended"},
		{"other ends", otherEnds, "released - active"},
		{"prep", (*Machine).Prepare, "n/a n/a n/a"},
		{"exec", (*Machine).Execute, "n/a n/a n/a"},
		{"susp", (*Machine).Suspend, "n/a n/a n/a"},
		{"kill", (*Machine).Kill, "n/a n/a n/a"},
		{"approve", (*Machine).Approve, "n/a n/a n/a"},
	})
}

func TestUDOTable(t *testing.T) {
	testTable(t, menu, []State{Released, Active, Suspended}, []row{
		{"select", (*Machine).Select, "active n/a n/a"},
		{"user kill", (*Machine).Terminate, "released released n/a"},
		{"API activate", created, "active n/a n/a"},
		{"API kill", (*Machine).Destroy, "n/a released n/a"},
		{"child activated", otherCreated(true), "released suspended suspended"},
		{"sibling activated", otherCreated(false), "released released suspended"},
		{"child ends", otherEnds, "released - active"},
		{"stranger ends", func(m *Machine, _ App) ([]Change, error) {
			must(m.Select(game))
			return m.Destroy(game)
		}, "released - suspended"},
		{"tune away", tuneAway, "released active suspended"},
	})
}

func TestSiblingInheritsParent(t *testing.T) {
	m := machineWith(menu, Active)
	must(m.Create(menu, game, true))
	changed(t, Change{game, Active, Released, ByOtherApp}, Change{score, Released, Active, ByApp})(m.Create(game, score, false))
	changed(t, Change{score, Active, Released, ByApp}, Change{menu, Suspended, Active, ByApp})(m.Destroy(score))
}

func TestTerminateEndsAncestors(t *testing.T) {
	m := machineWith(menu, Active)
	must(m.Create(menu, game, true))
	must(m.Create(game, score, true))
	changed(t,
		Change{score, Active, Released, ByViewer},
		Change{game, Suspended, Released, ByViewer},
		Change{menu, Suspended, Released, ByViewer},
	)(m.Terminate(score))
}

func TestSelectResumesDisplaced(t *testing.T) {
	m := machineWith(menu, Active)
	must(m.Create(menu, game, true))
	must(m.Execute(quiz))
	changed(t, Change{quiz, Active, Suspended, ByOtherApp}, Change{game, Suspended, Active, ByViewer})(m.Select(game))
	changed(t, Change{game, Active, Released, ByApp}, Change{menu, Suspended, Active, ByApp})(m.Destroy(game))
}

func TestCreateRefusals(t *testing.T) {
	m := machineWith(quiz, Active)
	refused(t, ErrNotApplicable)(m.Create(quiz, menu, true))
	refused(t, ErrNotApplicable)(m.Create(quiz, quiz, true))
	refused(t, ErrNotApplicable)(m.Create(poll, quiz, true))
}

func TestTuneToSameChannel(t *testing.T) {
	changed(t)(machineWith(quiz, Active).Tune(Channel{}), nil)
}

func TestMaxApps(t *testing.T) {
	m := machineWith(quiz, Active)
	for i := range MaxApps - 1 {
		must(m.Prepare(App{TDO, strconv.Itoa(i)}))
	}
	changed(t, Change{App{TDO, "0"}, Ready, Released, ByLimit}, Change{poll, Released, Ready, ByTrigger})(m.Prepare(poll))

	m = machineWith(menu, Active)
	for i := range 2 * MaxApps {
		must(m.Create(running(m, UDO), App{UDO, strconv.Itoa(i)}, true))
	}
	ended := 0
	for app, ok := m.Active(); ok; app, ok = m.Active() {
		must(m.Destroy(app))
		ended++
	}
	if ended != MaxApps {
		t.Errorf("unwound %d generations, want %d", ended, MaxApps)
	}
}

func TestNames(t *testing.T) {
	got := fmt.Sprint(Channel{7, 1}, Ask, ByLimit, State(9), App{UDO, "a\x1b"})
	if want := `7.1 ask limit lifecycle.State(9) UDO "a\x1b"`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// FuzzMachine plays the browser, which knows only the changes that it is given.
func FuzzMachine(f *testing.F) {
	var seed []byte
	for x := uint32(1); len(seed) < 20000; x = x*1664525 + 1013904223 {
		seed = append(seed, byte(x>>24))
	}
	f.Add(seed[:20])
	f.Add(seed)
	apps := []App{quiz, poll, portal, news, menu, game, score}
	f.Fuzz(func(t *testing.T, script []byte) {
		var m Machine
		seen := map[App]State{}
		for ; len(script) >= 2; script = script[2:] {
			n := script[1]
			app, ch := apps[int(n)%len(apps)], Channel{Major: uint16(n >> 7)}
			active, busy := m.Active()
			inputs := []func(App) ([]Change, error){
				m.Prepare, m.Execute, m.Suspend, m.Kill, m.Select, m.Terminate, m.Destroy, m.Approve,
				func(a App) ([]Change, error) { return m.Create(active, a, n < 128) },
				func(App) ([]Change, error) { return m.Tune(ch), nil },
				func(App) ([]Change, error) { return m.SetBlocked(n < 32), nil },
				func(App) ([]Change, error) { return m.SetConsent(Consent(n % 5)), nil },
				func(App) ([]Change, error) { return m.SetChannelConsent(ch, Consent(n%4)), nil },
			}
			changes, err := inputs[int(script[0])%len(inputs)](app)
			for _, c := range changes {
				if err != nil || c.From != seen[c.App] || c.From == c.To || (busy && c.To == Active) {
					t.Fatalf("%v, %v does not follow from %v", c, err, seen)
				}
				seen[c.App] = c.To
				busy = c.To == Active || (busy && c.From != Active)
			}
			for _, a := range apps {
				if s := m.State(a); s != seen[a] || (s != Released && !m.Allowed(a)) {
					t.Fatalf("%v is %v, reported %v, allowed %t", a, s, seen[a], m.Allowed(a))
				}
			}
		}
	})
}
