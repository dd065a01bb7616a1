package a338test

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
)

func autoLaunchChecks() []check {
	return []check{
		{"auto-launch", "5.6.2", "An alert for a closed application has its launchParams posted to the launcher", checkAutoLaunch},
		{"auto-launch-alert", "5.6.2", "The application gets that alert once it connects", checkHeldAlert},
	}
}

func checkAutoLaunch(ctx context.Context, p *probe) error {
	if p.cfg.Provoke == nil {
		return hookError("Provoke", errors.ErrUnsupported)
	}
	l, err := p.startLauncher()
	if err != nil {
		return err
	}
	launch := l.expect(http.StatusOK)
	register := inSession(func(_ context.Context, s *session) error {
		p.registration = `{"msgType":["alertingChange"],"launchParams":` + launch.payload + `}`
		result, err := s.call("org.atsc.subscribe", p.registration)
		if granted, _ := result["msgType"].([]any); err != nil || !slices.Contains(granted, any("alertingChange")) {
			return skip("the subscription is not granted")
		}
		return nil
	})
	if err := register(ctx, p); err != nil {
		return err
	}
	if err := p.provoke(ctx, a338.MsgAlertingChange); err != nil {
		return err
	}
	err = launch.judge(ctx, &p.log)
	if errors.Is(err, context.Canceled) {
		return skip("no launch came within " + p.cfg.Timeout.String() + ", and a receiver may ignore launchParams")
	}
	p.autoLaunched = true
	return err
}

// checkHeldAlert does not subscribe, since that alone brings the current alert.
func checkHeldAlert(ctx context.Context, p *probe) error {
	if !p.autoLaunched {
		return skip("no application was launched")
	}
	return p.converse(ctx, p.wsURL, func(_ context.Context, s *session) error {
		message, err := s.await(ofType("alertingChange"))
		if err != nil {
			return err
		}
		return listsAlert(message)
	})
}

// unregister ends the registration for automatic launch, even if ctx has ended.
// It repeats the subscription to show which application it is.
func (p *probe) unregister(ctx context.Context) {
	if p.registration == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), p.cfg.Timeout)
	defer cancel()
	p.log = nil
	// Other checks report a receiver that cannot do this.
	_ = p.converse(ctx, p.wsURL, func(_ context.Context, s *session) error {
		_, err := s.request("org.atsc.subscribe", p.registration)
		if err == nil {
			_, err = s.request("org.atsc.unsubscribe", `{"msgType":["alertingChange"]}`)
		}
		return err
	})
}
