package a338_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/secondscreen/secondscreen/a338"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// decodeAs reads wire into a new value of like's type.
func decodeAs(like any, wire []byte) (any, error) {
	target := reflect.New(reflect.TypeOf(like))
	err := json.Unmarshal(wire, target.Interface())
	return target.Elem().Interface(), err
}

func checkDecodes(t *testing.T, wire string, want any) {
	t.Helper()
	got, err := decodeAs(want, []byte(wire))
	if err != nil {
		t.Errorf("%s: %v", wire, err)
	} else if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", wire, diff)
	}
}

var standardForms = []struct {
	wire    string
	message any
}{
	{`{"msgType":[]}`, a338.Subscription{}},
	{`{"msgType":["alertingChange","All"]}`, a338.Subscription{MsgTypes: []a338.MsgType{a338.MsgAlertingChange, a338.MsgAll}}},
	{`{"service":"tag:example.com,2026:news"}`, a338.Service{ID: "tag:example.com,2026:news"}},
	{`{}`, a338.GuideQuery{}},
	{`{"urlList":[]}`, a338.GuideURLs{}},
	{
		`{"urlList":[{"sgType":"Content","sgUrl":"http://tv/c","service":"s","content":"c"}]}`,
		a338.GuideURLs{URLs: []a338.GuideURL{{Type: a338.GuideContent, URL: "http://tv/c", Service: "s", Content: "c"}}},
	},
	{`{"alertingTypes":[]}`, a338.AlertingQuery{}},
	{`{"alertList":[]}`, a338.Alerting{}},
	{
		`{"alertList":[{"alertingType":"OSN","alertingFragment":"x","receiveTime":"2026-03-01T12:00:00Z"}]}`,
		a338.Alerting{Fragments: []a338.AlertingFragment{{Type: a338.AlertingOSN, XML: "x", Received: noon}}},
	},
	{`{"currentTime":0}`, a338.MediaTime{}},
	{`{"currentTime":3600.033,"startDate":"2026-03-01T12:00:00Z"}`, a338.MediaTime{Current: 3600033 * time.Millisecond, StartDate: noon}},
	{`{"wallClock":"2026-03-01T12:00:00Z"}`, a338.WallClock{Time: noon}},
	{`{"playbackState":1}`, a338.PlaybackStatus{State: a338.Paused}},
	{`{"playbackState":7}`, a338.PlaybackStatus{State: 7}},
	{`{"playbackRate":-1.5}`, a338.PlaybackRate{Rate: -1.5}},
	{`{"schemeIdUri":"urn:x"}`, a338.EventFilter{Scheme: "urn:x"}},
	{`{"schemeIdUri":"urn:x","eventTime":0,"data":{"a":[1]}}`, a338.Event{Scheme: "urn:x", Data: []byte(`{"a":[1]}`), Object: true}},
	{`{"schemeIdUri":"urn:x","eventTime":0,"data":"{}"}`, a338.Event{Scheme: "urn:x", Data: []byte(`{}`)}},
	{`{"schemeIdUri":"urn:x","eventTime":0}`, a338.Event{Scheme: "urn:x"}},
	{
		`{"schemeIdUri":"urn:x","value":"v","eventTime":1.5,"duration":2,"id":0,"data":"goal"}`,
		a338.Event{Scheme: "urn:x", Value: "v", Time: 1500 * time.Millisecond, Duration: 2 * time.Second, ID: new(uint32(0)), Data: []byte("goal")},
	},
	{`{"schemeIdUri":"","eventTime":0,"data":"/wA=","contentEncoding":"base64"}`, a338.Event{Data: []byte{0xFF, 0}}},
}

func TestMessagesOnTheWire(t *testing.T) {
	for _, form := range standardForms {
		if got, err := json.Marshal(form.message); err != nil || string(got) != form.wire {
			t.Errorf("%#v = %s, %v; want %s", form.message, got, err, form.wire)
		}
		checkDecodes(t, form.wire, form.message)
	}
}

func TestFormsThatReceiversSend(t *testing.T) {
	for wire, want := range map[string]any{
		`{"service":null,"majorChannelNo":5}`:       a338.Service{},
		`{"currentTime":" 12.5","playbackState":0}`: a338.MediaTime{Current: 12500 * time.Millisecond},
		`{"currentTime":null,"startDate":""}`:       a338.MediaTime{},
		`{"wallClock":"2026-03-01T05:00:00-07:00"}`: a338.WallClock{Time: noon},
		`{"playbackState":"PLAYING"}`:               a338.PlaybackStatus{State: a338.Playing},
		`{"playbackState":"2"}`:                     a338.PlaybackStatus{State: a338.Ended},
		`{"playbackState":null}`:                    a338.PlaybackStatus{State: a338.Idle},
		`{"currentTime":4194304.127}`:               a338.MediaTime{Current: 4194304127 * time.Millisecond},
		`{"currentTime":1.5e3}`:                     a338.MediaTime{Current: 1500 * time.Second},
		`{"playbackRate":"2"}`:                      a338.PlaybackRate{Rate: 2},
		`{"data":{"a":1},"id":"4294967295"}`:        a338.Event{Data: []byte(`{"a":1}`), Object: true, ID: new(uint32(4294967295))},

		`{"filteredEventList":["a",{"aeaId":"b"},3]}`:                         a338.AlertingFragment{Filtered: []string{"a", "b"}},
		`{"alertingFragment":"x","receiveTime":"soon","filteredEventList":1}`: a338.AlertingFragment{XML: "x"},
	} {
		checkDecodes(t, wire, want)
	}
}

func TestUnreadableMessagesNameTheCause(t *testing.T) {
	for _, tc := range []struct {
		wire  string
		like  any
		cause string
	}{
		{`{"currentTime":"NaN"}`, a338.MediaTime{}, "not a number"},
		{`{"currentTime":1e10}`, a338.MediaTime{}, "out of range"},
		{`{"wallClock":"soon"}`, a338.WallClock{}, "soon"},
		{`{"playbackState":"dancing"}`, a338.PlaybackStatus{}, "not a playback state"},
		{`{"playbackState":1.5}`, a338.PlaybackStatus{}, "not a playback state"},
		{`{}`, a338.PlaybackRate{}, "missing"},
		{`{"id":4294967296}`, a338.Event{}, "event id"},
		{`{"data":"!","contentEncoding":"base64"}`, a338.Event{}, "base64"},
	} {
		if _, err := decodeAs(tc.like, []byte(tc.wire)); err == nil || !strings.Contains(err.Error(), tc.cause) {
			t.Errorf("%s: error %v, want one with %q", tc.wire, err, tc.cause)
		}
	}
	if wire, err := json.Marshal(a338.MediaTime{Current: -1}); err == nil {
		t.Errorf("a negative position was written: %s", wire)
	}
}

func TestNotificationHoldsItsTypeOnce(t *testing.T) {
	for _, tc := range []struct {
		message any
		want    string
	}{
		{nil, `{"msgType":"t"}`},
		{struct{}{}, `{"msgType":"t"}`},
		{a338.Service{ID: "s"}, `{"msgType":"t","service":"s"}`},
		{map[string]string{"msgType": "other", "a": "b"}, `{"msgType":"t","a":"b"}`},
	} {
		n, err := a338.NewNotification("t", tc.message)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := json.Marshal(n); err != nil || string(got) != tc.want {
			t.Errorf("%v = %s, %v; want %s", tc.message, got, err, tc.want)
		}
		checkDecodes(t, tc.want, a338.Notification{Type: "t", Payload: []byte(tc.want)})
	}
	for _, message := range []any{[]int{1}, "text", make(chan int)} {
		if _, err := a338.NewNotification("t", message); err == nil {
			t.Errorf("a %T was taken as a payload", message)
		}
	}
}

func TestEventFilter(t *testing.T) {
	event := a338.Event{Scheme: "s", Value: "v"}
	for filter, want := range map[a338.EventFilter]bool{{"s", ""}: true, {"s", "v"}: true, {"s", "w"}: false, {"t", "v"}: false} {
		if got := filter.Matches(event); got != want {
			t.Errorf("%v matches = %v, want %v", filter, got, want)
		}
	}
}

func TestEventRoundTrip(t *testing.T) {
	nanoseconds := rapid.Int64Min(0)
	rapid.Check(t, func(t *rapid.T) {
		want := a338.Event{
			Scheme:   rapid.String().Draw(t, "scheme"),
			Value:    rapid.String().Draw(t, "value"),
			Time:     time.Duration(nanoseconds.Draw(t, "time")),
			Duration: time.Duration(nanoseconds.Draw(t, "duration")),
			ID:       rapid.Ptr(rapid.Uint32(), true).Draw(t, "id"),
			Data:     rapid.SliceOf(rapid.Byte()).Draw(t, "data"),
		}
		wire, err := json.Marshal(want)
		if err != nil {
			t.Fatal(err)
		}
		got, err := decodeAs(want, wire)
		if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); err != nil || diff != "" {
			t.Fatalf("%s: %v\n%s", wire, err, diff)
		}
	})
}

// Whatever is read and can be written again can then be read again.
func FuzzMessages(f *testing.F) {
	messages := []any{a338.Notification{}}
	for _, form := range standardForms {
		f.Add([]byte(form.wire))
		messages = append(messages, form.message)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, like := range messages {
			message, err := decodeAs(like, data)
			if err != nil {
				continue
			}
			if wire, err := json.Marshal(message); err == nil {
				if _, err := decodeAs(like, wire); err != nil {
					t.Errorf("%T wrote %s, which it cannot read: %v", like, wire, err)
				}
			}
		}
	})
}
