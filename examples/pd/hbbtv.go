package main

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/dvbcss"
)

// A question is the one yes-or-no question that the viewer has yet to answer.
type question struct{ open atomic.Pointer[chan bool] }

// ask shows the question and waits for the answer. No answer is a no.
func (q *question) ask(ctx context.Context, show func()) bool {
	answer := make(chan bool, 1)
	q.open.Store(&answer)
	defer q.open.Store(nil)
	show()
	select {
	case yes := <-answer:
		return yes
	case <-ctx.Done():
		return false
	}
}

// launchHbbTV consents to a companion's launch; with -ask, the viewer does. A
// real receiver would then open the URL in its browser.
func (r *receiver) launchHbbTV(p *platform) func(context.Context, dvbcss.HbbTVLaunch) error {
	return func(ctx context.Context, l dvbcss.HbbTVLaunch) error {
		prompt := func() {
			fmt.Fprintf(p.report, "companion at %v wants to start %q from %q: enter \"launch yes\" or \"launch no\"\n", l.From, l.App.Name, l.App.URL)
		}
		if p.ask && !r.consent.ask(ctx, prompt) {
			return access.ErrRefused
		}
		fmt.Fprintf(p.report, "HbbTV application %q started from %q\n", l.App.Name, l.App.URL)
		return nil
	}
}

func (r *receiver) answerLaunch(args []string) error {
	if args[0] != "yes" && args[0] != "no" {
		return fmt.Errorf("the answer %q is not yes or no", args[0])
	}
	answer := r.consent.open.Swap(nil)
	if answer == nil {
		return errors.New("no companion is waiting to launch an application")
	}
	*answer <- args[0] == "yes"
	return nil
}
