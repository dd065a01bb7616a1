package a338test

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func notifyChecks() []check {
	checks := []check{{"current-alert", "5.7.1", "A new subscriber gets the current alert", inSession(checkCurrentAlert)}}
	for _, t := range topics() {
		checks = append(checks, check{"notify-" + t.name, "5.6", "A subscriber gets " + t.msgType + " as in A/344", inSession(t.checkNotification)})
	}
	return append(checks, check{"notify-event", "5.6", "A subscriber gets the events of its stream", inSession(checkEvent)})
}

func (t topic) checkNotification(ctx context.Context, s *session) error {
	if s.cfg.Provoke == nil {
		return hookError("Provoke", errors.ErrUnsupported)
	}
	if granted, err := s.subscribe(t.msgType); err != nil || !slices.Contains(granted, any(t.msgType)) {
		return skip("the subscription is not granted")
	}
	// What a receiver sends upon subscribing must not pass for news of a change.
	if _, err := s.request(t.method, t.params); err != nil {
		return err
	}
	s.early = nil
	message, err := s.awaitAfter(func() error { return s.provoke(ctx, a338.MsgType(t.msgType)) }, ofType(t.msgType))
	if err != nil {
		return err
	}
	return judgeNotification(message, "org.atsc.notify", t.shape)
}

// checkCurrentAlert allows a second from when the receiver has shown, by a
// query, both that it has an alert and that it is done with the subscription.
func checkCurrentAlert(_ context.Context, s *session) error {
	if granted, err := s.subscribe("alertingChange"); err != nil || !slices.Contains(granted, any("alertingChange")) {
		return skip("the subscription is not granted")
	}
	result, err := s.query("org.atsc.query.alerting", bothAlertTypes)
	if current, _ := result["alertList"].([]any); err != nil || len(current) == 0 {
		return skip("the receiver has no alert: raise one")
	}
	defer time.AfterFunc(time.Second, func() { s.conn.Close(ws.Normal, "") }).Stop()
	message, err := s.await(ofType("alertingChange"))
	if errors.As(err, new(linkError)) {
		return errors.New("no notification followed the subscription")
	}
	if err != nil {
		return err
	}
	return listsAlert(message)
}

func listsAlert(notification object) error {
	params, _ := notification["params"].(object)
	if sent, _ := params["alertList"].([]any); len(sent) == 0 {
		return errors.New("the notification lists no alert")
	}
	return nil
}

func ofType(msgType string) func(object) bool {
	return func(message object) bool {
		params, _ := message["params"].(object)
		return params["msgType"] == msgType
	}
}

func checkEvent(ctx context.Context, s *session) error {
	if s.cfg.PublishEvent == nil {
		return hookError("PublishEvent", errors.ErrUnsupported)
	}
	if _, err := s.call("org.atsc.eventStream.subscribe", eventFilter); err != nil {
		return skip("the subscription is not granted")
	}
	publish := func(ctx context.Context) error {
		return s.cfg.PublishEvent(ctx, a338.Event{Scheme: eventScheme, Value: "check", Time: time.Second})
	}
	message, err := s.awaitAfter(func() error { return s.act(ctx, "PublishEvent", publish) }, func(message object) bool {
		params, _ := message["params"].(object)
		return params["schemeIdUri"] == eventScheme
	})
	if err != nil {
		return err
	}
	return judgeNotification(message, "org.atsc.eventStream.event", members{"value": exactly("check"), "eventTime": seconds})
}

func judgeNotification(message object, method string, params members) error {
	err := members{"jsonrpc": exactly("2.0"), "method": exactly(method), "params": params.judge}.judge(message)
	if _, ok := message["id"]; ok {
		return errors.Join(err, errors.New("a notification must have no id"))
	}
	return err
}
