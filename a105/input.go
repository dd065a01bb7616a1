package a105

import (
	"fmt"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

// Trigger takes a trigger of the TDO model that has just arrived.
func (e *Engine) Trigger(t trigger.Trigger) error {
	return e.TriggerAt(t, TDOModel, time.Now())
}

// TriggerAt takes a trigger of either model that applies at the given instant:
// when content recognition sampled its frame, or when that frame will be shown.
// A Time Base Trigger gives the Media Time at that instant, and an event with no
// time is due at it.
func (e *Engine) TriggerAt(t trigger.Trigger, model Model, at time.Time) error {
	return e.TriggersAt([]trigger.Trigger{t}, model, at)
}

// TriggersAt is [Engine.TriggerAt] for all the triggers of one frame. They do not
// replace one another, so they can ask for one event at several times. If one is
// malformed, none is taken.
func (e *Engine) TriggersAt(triggers []trigger.Trigger, model Model, at time.Time) error {
	triggers = slices.Clone(triggers)
	texts := make([]string, len(triggers))
	for i := range triggers {
		t := &triggers[i]
		var text [trigger.MaxLen]byte
		if _, err := t.AppendText(text[:0]); err != nil {
			return fmt.Errorf("a105: %w", err)
		}
		t.MediaTime = t.MediaTime.Truncate(time.Millisecond)
		t.EventTime = t.EventTime.Truncate(time.Millisecond)
		texts[i] = t.String()
	}
	return e.receiveFrame(triggers, texts, model, at)
}

// TriggerTextsAt is [Engine.TriggersAt] for triggers that came as text, which is
// passed on as it is.
func (e *Engine) TriggerTextsAt(texts []string, model Model, at time.Time) error {
	triggers := make([]trigger.Trigger, len(texts))
	for i, text := range texts {
		if err := triggers[i].UnmarshalText([]byte(text)); err != nil {
			return fmt.Errorf("a105: %w", err)
		}
	}
	return e.receiveFrame(triggers, texts, model, at)
}

// receiveFrame acts on the triggers of one frame, each of which has its text.
func (e *Engine) receiveFrame(triggers []trigger.Trigger, texts []string, model Model, at time.Time) error {
	if model != TDOModel && model != DirectExecution {
		return fmt.Errorf("a105: unknown interaction model %d", model)
	}
	return e.do(func() error {
		for i, t := range triggers {
			e.receive(TriggerReceived{Trigger: t, Text: texts[i], Model: model, Source: FromReceiver, Time: at}, triggers...)
		}
		return nil
	})
}

// Command takes an SDOPrivateData command from caption service 6 (A/105 6.5.1).
// It ignores the commands of other standards. A malformed one is both returned
// as an error and reported as a [Problem].
func (e *Engine) Command(c caption.Command) error {
	return e.do(func() error {
		err := e.command(c.ID, string(c.Data))
		if err != nil {
			err = fmt.Errorf("a105: caption command %d: %w", c.ID, err)
			e.events.Send(Problem{Err: err})
		}
		return err
	})
}

func (e *Engine) command(id caption.ID, text string) error {
	var urls ServiceURLs
	switch id {
	case caption.TDOTrigger, caption.DirectTrigger:
		t, err := trigger.Parse(text)
		if err == nil {
			e.receive(TriggerReceived{Trigger: t, Text: text, Model: Model(id), Source: FromReceiver, Time: time.Now()})
		}
		return err
	case caption.PDITable:
		urls.PDI = text
	case caption.UsageServer:
		urls.Usage = text
	case caption.SignalingServer:
		urls.Signaling = text
	default:
		return nil
	}
	return e.setURLs(urls, true)
}

// receive acts on a trigger from any source. sameFrame holds the triggers that
// arrived together with it, which it must not replace.
func (e *Engine) receive(r TriggerReceived, sameFrame ...trigger.Trigger) {
	if !e.blocked {
		e.events.Send(r)
	}
	t := r.Trigger
	s := e.segment(t.Locator)
	e.follow(s, r)
	if r.Model == DirectExecution {
		e.direct.request(t)
		e.launchDue()
		return
	}
	if t.HasEvent && !e.isEcho(s, r) && !s.schedule.add(r, &s.clock, sameFrame...) {
		e.problem(t, fmt.Errorf("%d activations are waiting already", maxPending))
	}
	e.requestTables(s, t)
}
