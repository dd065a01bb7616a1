package script_test

import (
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/script"
	"github.com/secondscreen/secondscreen/internal/ws"
	"github.com/secondscreen/secondscreen/tpt"
)

func event(id, data string) string { return `{"data":"` + data + `","eventId":"` + id + `"}` }

func tdoTrigger(terms string) string {
	return `{"trigger":"tv.example/q?` + terms + `","triggerType":"0"}`
}

func TestLaunchWaitsForAListener(t *testing.T) {
	r := newRig(t, script.Config{})
	p := r.launch("e=1.1.1")
	r.trigger("e=1.5") // for second screens only
	r.trigger("e=1.10")

	// This page unloads before it has dealt with anything.
	splash := p.listen("event")
	if got, want := splash.read(), `{"seq":2,"kind":"event","keep":true,"body":{"data":"6869","eventId":"1"}}`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	splash.conn.Close(ws.GoingAway, "")

	p.listen("event", "trigger").gets(
		tdoTrigger("e=1.1.1"), event("1", "6869"), tdoTrigger("e=1.5"), tdoTrigger("e=1.10"), event("10", ""))
	p.listen("event", "trigger").gets()
}

func TestNextRunHearsNothingOfTheLast(t *testing.T) {
	r := newRig(t, script.Config{})
	r.trigger("e=1.1.1")
	r.trigger("e=1.2")
	r.launch("e=1.10").listen("event", "trigger").gets(tdoTrigger("e=1.10"), event("10", ""))
}

func TestEveryListeningPageHearsAnEvent(t *testing.T) {
	p := newRig(t, script.Config{}).launch("e=1.1")
	top := p.listen("event")
	top.gets(event("1", ""))
	frame := p.at("https://cdn.example").listen("event")
	p.trigger("e=1.10")
	top.gets(event("10", ""))
	frame.gets(event("10", ""))
}

func TestLaunchAfterConsentIsHeardAsDelivered(t *testing.T) {
	r := newRig(t, script.Config{})
	r.ok(r.engine.SetConsent(lifecycle.Ask))
	r.trigger("m=FF")
	r.trigger("t=A&e=1.1.1")
	r.ok(r.engine.Approve(lifecycle.App{ID: "tv.example/q#1"}))
	r.active().listen("event", "trigger").gets(tdoTrigger(`t=A\u0026e=1.1.1`), event("1", "6869"))
}

func TestAMTActivationIsHeardAsATrigger(t *testing.T) {
	r := newRig(t, script.Config{})
	amt, err := tpt.ParseAMT([]byte(`<AMT segmentId="tv.example/q"><Activation targetTDO="1" targetEvent="10" startTime="16"/></AMT>`))
	r.ok(err)
	r.ok(r.engine.LoadAMT(amt))
	r.launch("m=20").listen("event", "trigger").gets(tdoTrigger(`e=1.10\u0026t=10`), event("10", ""))
}

func TestDirectExecutionHearsEachTriggerOnce(t *testing.T) {
	r := newRig(t, script.Config{})
	direct := func(text string) string {
		r.ok(r.engine.TriggerTextsAt([]string{text}, a105.DirectExecution, time.Now()))
		return `{"trigger":"` + text + `","triggerType":"1"}`
	}
	first, second := direct("tv.example/d?m=1F"), direct("tv.example/d?m=2F")
	s := r.active().listen("trigger")
	s.gets(first, second)

	r.trigger("e=1.1")
	s.gets(tdoTrigger("e=1.1"))
	s.gets(direct("tv.example/d?m=3F")) // which resumes it
}

func TestUDOLearnsNothingOfTheChannel(t *testing.T) {
	r := newRig(t, script.Config{})
	r.ok(r.engine.Select(lifecycle.App{Kind: lifecycle.UDO, ID: appOrigin + "/link.html"}))
	p := r.active()
	s := p.listen("trigger", "event")
	r.trigger("m=10")
	s.gets()
	p.want("getChannel", "null", "null")
}
