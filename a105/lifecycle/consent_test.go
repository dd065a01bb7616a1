package lifecycle

import (
	"strconv"
	"testing"
)

func TestConsentWithdrawnAndRestored(t *testing.T) {
	m := machineWith(menu, Active)
	must(m.Prepare(poll))
	must(m.Execute(quiz))
	changed(t, Change{quiz, Active, Released, ByConsent}, Change{poll, Ready, Released, ByConsent})(m.SetConsent(Deny), nil)
	refused(t, ErrBlocked)(m.Prepare(quiz))
	refused(t, ErrBlocked)(m.Execute(quiz))
	refused(t, ErrBlocked)(m.Approve(quiz))
	changed(t)(m.SetConsent(Allow), nil)
	changed(t, Change{quiz, Released, Active, ByTrigger})(m.Execute(quiz))
}

func TestConsentByChannel(t *testing.T) {
	var m Machine
	m.SetConsent(Deny)
	m.SetChannelConsent(Channel{7, 1}, Allow)
	refused(t, ErrBlocked)(m.Execute(quiz))
	m.Tune(Channel{7, 1})
	must(m.Execute(quiz))
	changed(t)(m.SetChannelConsent(Channel{7, 2}, Deny), nil)
	changed(t, Change{quiz, Active, Released, ByConsent})(m.SetChannelConsent(Channel{7, 1}, Unset), nil)
}

func TestConsentCaseByCase(t *testing.T) {
	var m Machine
	m.SetConsent(Ask)
	refused(t, ErrBlocked)(m.Prepare(quiz))
	refused(t, ErrAskViewer)(m.Execute(quiz))
	refused(t, ErrBlocked)(m.Execute(quiz))
	changed(t, Change{quiz, Released, Active, ByViewer})(m.Approve(quiz))
	refused(t, ErrAskViewer)(m.Create(quiz, poll, false))
	changed(t, Change{quiz, Active, Suspended, ByOtherApp}, Change{poll, Released, Active, ByConsent})(m.SetConsent(Allow), nil)
	changed(t, Change{poll, Active, Released, ByConsent})(m.SetConsent(Ask), nil)
	m.Tune(Channel{7, 1})
	refused(t, ErrAskViewer)(m.Execute(quiz))
}

func TestLateApprovalStartsNothingStale(t *testing.T) {
	for name, meanwhile := range map[string]func(*Machine){
		"killed":    func(m *Machine) { must(m.Kill(quiz)) },
		"suspended": func(m *Machine) { must(m.Suspend(quiz)) },
		"tuned":     func(m *Machine) { m.Tune(Channel{7, 1}) },
		"blocked":   func(m *Machine) { m.SetBlocked(true); m.SetBlocked(false) },
		"denied":    func(m *Machine) { m.SetConsent(Deny); m.SetConsent(Ask) },
		"overtaken": func(m *Machine) { must(m.Approve(poll)); must(m.Execute(poll)) },
	} {
		t.Run(name, func(t *testing.T) {
			var m Machine
			m.SetConsent(Ask)
			refused(t, ErrAskViewer)(m.Execute(quiz))
			meanwhile(&m)
			changed(t)(m.Approve(quiz))
			if !m.Allowed(quiz) {
				t.Error("the approval was lost")
			}
		})
	}
}

func TestTerminatedTDOStaysReleased(t *testing.T) {
	m := machineWith(quiz, Active)
	must(m.Terminate(quiz))
	m.Tune(Channel{7, 1})
	m.Tune(Channel{})
	refused(t, ErrBlocked)(m.Prepare(quiz))
	refused(t, ErrBlocked)(m.Execute(quiz))
	must(m.Execute(poll))
	refused(t, ErrBlocked)(m.Create(poll, quiz, false))
	changed(t)(m.Approve(quiz))
	must(m.Execute(quiz))
}

func TestParentalBlocking(t *testing.T) {
	m := machineWith(quiz, Active)
	must(m.Select(portal))
	must(m.Select(menu))
	changed(t, Change{portal, Suspended, Released, ByRating}, Change{quiz, Suspended, Released, ByRating})(m.SetBlocked(true), nil)
	m.Tune(Channel{7, 1})
	refused(t, ErrBlocked)(m.Approve(quiz))
	refused(t, ErrBlocked)(m.Execute(quiz))
	refused(t, ErrBlocked)(m.Select(portal))
	must(m.Select(game))
	changed(t)(m.SetBlocked(false), nil)
	must(m.Execute(quiz))
}

func TestRememberedAppsAreBounded(t *testing.T) {
	m := machineWith(quiz, Active)
	must(m.Terminate(quiz))
	m.SetConsent(Ask)
	for i := range maxRemembered + 1 {
		refused(t, ErrAskViewer)(m.Execute(App{TDO, strconv.Itoa(i)}))
	}
	refused(t, ErrBlocked)(m.Execute(App{TDO, "1"}))
	refused(t, ErrAskViewer)(m.Execute(App{TDO, "0"}))
	m.SetConsent(Allow)
	refused(t, ErrBlocked)(m.Execute(quiz)) // a flood of triggers does not undo the viewer's wish
}
