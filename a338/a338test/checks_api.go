package a338test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	bothAlertTypes = `{"alertingTypes":["AEAT","OSN"]}`
	eventScheme    = "tag:example.com,2026:conformance"
	eventFilter    = `{"schemeIdUri":"` + eventScheme + `"}`
)

// A topic is a part of the receiver's state in Table 5.1. Its query's result
// and its notification have one shape.
type topic struct {
	name, msgType, method, params string
	shape                         members
}

func topics() []topic {
	guideURL := members{"sgType": oneOf("Service", "Schedule", "Content"), "sgUrl": aString}
	alert := members{
		"alertingType": oneOf("AEAT", "OSN"),
		"alertingFragment": is("an XML document", func(s string) bool {
			return strings.HasPrefix(strings.TrimLeft(s, "\ufeff \t\r\n"), "<")
		}),
		"receiveTime": optional(dateTime),
	}
	return []topic{
		// Receivers with no service leave it out or send null.
		{"service", "serviceChange", "org.atsc.query.service", "", members{"service": optional(aString)}},
		{"guide", "serviceGuideChange", "org.atsc.query.serviceGuideUrls", "", members{"urlList": arrayOf(guideURL.judge)}},
		{"alerts", "alertingChange", "org.atsc.query.alerting", bothAlertTypes, members{"alertList": arrayOf(alert.judge)}},
		{"media-time", "rmpMediaTimeChange", "org.atsc.query.rmpMediaTime", "", members{"currentTime": seconds, "startDate": optional(dateTime)}},
		{"playback-state", "rmpPlaybackStateChange", "org.atsc.query.rmpPlaybackState", "", members{"playbackState": anInteger}},
		{"playback-rate", "rmpPlaybackRateChange", "org.atsc.query.rmpPlaybackRate", "", members{"playbackRate": aNumber}},
	}
}

func requiredTypes() (types []string) {
	for _, t := range topics() {
		types = append(types, t.msgType)
	}
	return types
}

func apiChecks() []check {
	var checks []check
	clock := topic{name: "wall-clock", method: "org.atsc.query.rmpWallClockTime", shape: members{"wallClock": dateTime}}
	for _, t := range append(topics(), clock) {
		checks = append(checks, check{"query-" + t.name, "5.6", t.method + " is answered as in A/344", inSession(t.checkQuery)})
	}
	return append(checks, []check{
		{"query-all-alerts", "5.7", "An empty alertingTypes asks for every type", inSession(checkAllAlerts)},
		{"subscribe", "5.6", "Each notification of Table 5.1 can be subscribed to", grants(requiredTypes())},
		{"subscribe-all", "5.6.2", `"All" subscribes to them all`, grants([]string{"All"})},
		{"subscribe-empty", "5.6.2", "An empty msgType does nothing", inSession(checkEmptySubscription)},
		{"subscribe-launch", "5.6.2", "launchParams is accepted, or refused with a code of Table 5.2", inSession(checkLaunchParams)},
		{"unsubscribe", "5.6", "A subscription can be ended", inSession(checkUnsubscribe)},
		{"event-streams", "5.6", "An event stream can be subscribed to and left", inSession(checkEventStreams)},
	}...)
}

func (t topic) checkQuery(_ context.Context, s *session) error {
	result, err := s.query(t.method, t.params)
	if err != nil {
		return err
	}
	if t.name == "service" && result["service"] == nil {
		return skip("the receiver names no service: select one")
	}
	return t.shape.judge(result)
}

func checkAllAlerts(_ context.Context, s *session) error {
	named, err := s.query("org.atsc.query.alerting", bothAlertTypes)
	current, _ := named["alertList"].([]any)
	if err != nil || len(current) == 0 {
		return skip("the receiver has no alert: raise one")
	}
	all, err := s.call("org.atsc.query.alerting", `{"alertingTypes":[]}`)
	if got, _ := all["alertList"].([]any); err == nil && len(got) < len(current) {
		return fmt.Errorf("it lists %d documents, and naming the types lists %d", len(got), len(current))
	}
	return err
}

// subscribe returns the types that the result lists.
func (s *session) subscribe(types ...string) ([]any, error) {
	result, err := s.call("org.atsc.subscribe", `{"msgType":`+show(append([]string{}, types...))+`}`)
	if err != nil {
		return nil, err
	}
	granted, _ := result["msgType"].([]any)
	return granted, members{"msgType": arrayOf(aString)}.judge(result)
}

func grants(asked []string) func(context.Context, *probe) error {
	return inSession(func(_ context.Context, s *session) error {
		granted, err := s.subscribe(asked...)
		missing := slices.DeleteFunc(requiredTypes(), func(t string) bool { return slices.Contains(granted, any(t)) })
		if err == nil && len(missing) > 0 {
			return errors.New("the result lacks " + strings.Join(missing, ", "))
		}
		return err
	})
}

func checkEmptySubscription(_ context.Context, s *session) error {
	granted, err := s.subscribe()
	if err == nil && len(granted) > 0 {
		return errors.New("it subscribes to " + show(granted))
	}
	return err
}

func checkLaunchParams(_ context.Context, s *session) error {
	response, err := s.request("org.atsc.subscribe",
		`{"msgType":["alertingChange"],"launchParams":{"launch":[{"launchUrl":"https://companion.example/","appType":"native"}]}}`)
	if code := errorCode(response); err != nil || -204 <= code && code <= -200 {
		return err
	}
	if _, err := resultOf("org.atsc.subscribe", response); err != nil {
		return err
	}
	// The registration would outlive the connection.
	_, err = s.request("org.atsc.unsubscribe", `{"msgType":["alertingChange"]}`)
	return err
}

// checkUnsubscribe leaves the list unjudged: receivers differ on whether it
// names what ended or what remains.
func checkUnsubscribe(_ context.Context, s *session) error {
	if _, err := s.subscribe("serviceChange"); err != nil {
		return skip("there is no subscription to end")
	}
	result, err := s.call("org.atsc.unsubscribe", `{"msgType":["serviceChange"]}`)
	if err != nil {
		return err
	}
	return members{"msgType": arrayOf(aString)}.judge(result)
}

func checkEventStreams(_ context.Context, s *session) error {
	_, err := s.call("org.atsc.eventStream.subscribe", eventFilter)
	if err == nil {
		_, err = s.call("org.atsc.eventStream.unsubscribe", eventFilter)
	}
	return err
}
