package a105_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

var directApp = lifecycle.App{ID: "http://x.tv/d"}

// direct returns a step that sends a Direct Execution trigger for directApp.
func direct(terms string) func(*a105.Engine) error {
	return func(e *a105.Engine) error {
		return e.Command(caption.Command{ID: caption.DirectTrigger, Data: []byte("x.tv/d?" + terms)})
	}
}

func TestDirectExecutionStartsAgain(t *testing.T) {
	menu := lifecycle.App{Kind: lifecycle.UDO, ID: "menu"}
	openMenu := func(e *a105.Engine) error { return e.Select(menu) }
	closeMenu := func(e *a105.Engine) error { return e.Terminate(menu) }
	destroy := func(e *a105.Engine) error { return e.DestroyApplication(directApp) }
	for _, tc := range []struct {
		name    string
		between steps
		want    lifecycle.State
	}{
		{"consent is restored", steps{consent(lifecycle.Deny), consent(lifecycle.Allow)}, lifecycle.Active},
		{"a block is lifted", steps{block(true), direct("m=1"), block(false)}, lifecycle.Active},
		{"a TDO between", steps{"a?e=1.2"}, lifecycle.Active},
		{"a segment between", steps{"a?m=0", "a?e=1.2"}, lifecycle.Active},
		{"the viewer's menu is open", steps{openMenu}, lifecycle.Suspended},
		{"the viewer's menu has closed", steps{openMenu, closeMenu}, lifecycle.Active},
		{"it ended itself", steps{destroy}, lifecycle.Released},
		{"it ended itself before a TDO", steps{destroy, "a?e=1.2"}, lifecycle.Active},
		{"it ended itself in the last airing", steps{destroy, time.Hour}, lifecycle.Active},
	} {
		t.Run(tc.name, func(t *testing.T) {
			run(t, offline, func(r *rig) {
				r.load(quizTPT)
				r.play(slices.Concat(steps{direct("m=0")}, tc.between, steps{direct("m=2")}))
				if got := r.State(directApp); got != tc.want {
					r.t.Errorf("it is %v, want %v", got, tc.want)
				}
			})
		})
	}
}

func TestDirectExecutionIsSpread(t *testing.T) {
	var starts []time.Duration
	for range 40 {
		run(t, offline, func(r *rig) {
			for i := range 100 {
				r.play(steps{direct(fmt.Sprintf("m=%x&s=999", i*10_000)), 10 * sec})
			}
			_, at := take[a105.StateChange](r)
			starts = append(starts, at...)
		})
	}
	// An even spread fails this once in 2^39 runs.
	if len(starts) != 40 || slices.Min(starts) > 500*sec || slices.Max(starts) < 500*sec || slices.Max(starts) > 999*sec {
		t.Errorf("started at %v", starts)
	}
	run(t, offline, func(r *rig) {
		r.play(steps{direct("s=999"), direct("m=0")})
		r.wantStates("http://x.tv/d active")
	})
	run(t, offline, func(r *rig) {
		r.play(steps{direct("s=999"), "a?m=0", time.Hour})
		r.wantStates()
	})
}
