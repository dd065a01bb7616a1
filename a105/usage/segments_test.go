package usage

import (
	"errors"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

func TestAdvertisersServerEndsWithItsSegment(t *testing.T) {
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		engine, under := r.follow(Service{})
		timeBase := func(text string) error {
			return engine.Command(caption.Command{ID: caption.TDOTrigger, Data: []byte(text)})
		}
		must(t, timeBase("one.example/show?m=0"))
		under(one, 30*time.Minute)
		must(t, errors.Join(timeBase("two.example/ad?m=0"), engine.LoadURLList(&tpt.URLList{Usage: two})))
		time.Sleep(15 * time.Second)
		must(t, timeBase("one.example/show?m=1b7740"))
		time.Sleep(10 * time.Minute)
		must(t, engine.Tune(a105.Channel{}))
		r.wantSent(one+" 00:00-30:00 30:15-40:15", two+" 30:00-30:15")
	})
}
