package script

import (
	"encoding/hex"
	"slices"
	"strconv"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

const (
	kindEvent   kind = "event"   // A/105 7.2.1
	kindTrigger kind = "trigger" // A/105 7.2.2
)

// maxRecent bounds the triggers that are remembered in case they launch something.
const maxRecent = 256

// A recentTrigger is one that may yet launch an application. The engine reports a
// trigger when it arrives, which is before the launch.
type recentTrigger struct {
	a105.TriggerReceived
	heardBy uint64 // the ID of the run that was active, or zero
}

func (b *Binding) passTrigger(t a105.TriggerReceived) {
	b.mu.Lock()
	defer b.mu.Unlock()
	recent := recentTrigger{TriggerReceived: t}
	if r := b.activeTDO(); r != nil {
		r.postTrigger(t, false)
		recent.heardBy = r.ID
	}
	if t.Trigger.HasEvent || t.Model == a105.DirectExecution {
		b.recent = append(b.recent[max(len(b.recent)+1-maxRecent, 0):], recent)
	}
}

func (b *Binding) passActivation(a a105.Activation) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r := b.activeTDO()
	if !a.Deliver || r == nil || r.App != a.Application {
		return
	}
	if r.launching {
		text := a.Trigger.String()
		same := func(t a105.TriggerReceived) bool { return t.Trigger.String() == text }
		if !b.passLaunch(r, same) {
			r.postTrigger(a105.TriggerReceived{Text: text}, true)
		}
	}
	var data []byte
	if a.Data != nil {
		data = a.Data.Value
	}
	r.post(kindEvent, map[string]string{"eventId": strconv.Itoa(int(a.Event.ID)), "data": hex.EncodeToString(data)}, r.launching)
	r.launching = false
}

// The methods below need the lock.

func (b *Binding) activeTDO() *run {
	return b.findRun(func(r *run) bool { return r.State == lifecycle.Active && r.App.Kind == lifecycle.TDO })
}

// passDirectLaunch gives a Direct Execution application the trigger that launched it.
func (b *Binding) passDirectLaunch(r *run) {
	b.passLaunch(r, func(t a105.TriggerReceived) bool {
		return t.Model == a105.DirectExecution && r.App == lifecycle.App{Kind: lifecycle.TDO, ID: t.Trigger.URL()}
	})
}

// passLaunch gives r the latest trigger that matches, unless r has had it, and
// reports whether there is one.
func (b *Binding) passLaunch(r *run, match func(a105.TriggerReceived) bool) bool {
	for i, t := range slices.Backward(b.recent) {
		if !match(t.TriggerReceived) {
			continue
		}
		if t.heardBy != r.ID {
			b.recent[i].heardBy = r.ID
			r.postTrigger(t.TriggerReceived, true)
		}
		return true
	}
	return false
}

func (r *run) postTrigger(t a105.TriggerReceived, keep bool) {
	r.post(kindTrigger, map[string]string{"triggerType": strconv.Itoa(int(t.Model)), "trigger": t.Text}, keep)
}
