package pd_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

const allTypes = `"serviceChange","serviceGuideChange","alertingChange",` +
	`"rmpMediaTimeChange","rmpPlaybackStateChange","rmpPlaybackRateChange"`

func TestSubscribeListsTheSupportedTypesItNamed(t *testing.T) {
	p := startTV(t, pd.Config{}).connect()
	for _, method := range []string{"org.atsc.subscribe", "org.atsc.unsubscribe"} {
		for named, want := range map[string]string{
			``:                      ``,
			`"All"`:                 allTypes,
			`"serviceChange","All"`: allTypes,
			`"ratingBlock"`:         ``,
			`"alertingChange","DRM","serviceChange","alertingChange"`: `"alertingChange","serviceChange"`,
		} {
			p.call(method, `{"msgType":[`+named+`],"future":1}`, `{"msgType":[`+want+`]}`)
		}
	}
}

func TestServiceIsQueriedAndNotified(t *testing.T) {
	tv := startTV(t, pd.Config{})
	p := tv.connect()
	p.call("org.atsc.query.service", "", `{"service":""}`)
	p.subscribe("serviceChange")
	tv.SetService("tag:example.com,2026:news")
	p.expectNotify(`{"msgType":"serviceChange","service":"tag:example.com,2026:news"}`)
	tv.SetService("tag:example.com,2026:news")
	for _, params := range []string{"", "null", "{}", "[]"} {
		p.call("org.atsc.query.service", params, `{"service":"tag:example.com,2026:news"}`)
	}
	p.call("org.atsc.unsubscribe", `{"msgType":["serviceChange"]}`, `{"msgType":["serviceChange"]}`)
	tv.SetService("tag:example.com,2026:sport")
	p.expectNothing()
}

func TestPipelinedRequestsTakeEffectInOrder(t *testing.T) {
	tv := startTV(t, pd.Config{})
	p := tv.connect()
	for range 50 {
		p.send(request("org.atsc.subscribe", `{"msgType":["serviceChange"]}`))
		p.send(request("org.atsc.unsubscribe", `{"msgType":["All"]}`))
	}
	for range 50 {
		p.expect(`{"jsonrpc":"2.0","id":7,"result":{"msgType":["serviceChange"]}}`)
		p.expect(`{"jsonrpc":"2.0","id":7,"result":{"msgType":[` + allTypes + `]}}`)
	}
	tv.SetService("urn:example:news")
	p.expectNothing()
}

func TestSlowCompanionSkipsToTheLatestState(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{})
		p := tv.connect()
		p.subscribe("serviceChange")
		for i := range 100 {
			tv.SetService(fmt.Sprint("urn:example:", i))
			synctest.Wait()
		}
		p.expectNotify(`{"msgType":"serviceChange","service":"urn:example:0"}`) // already being written
		p.expectNotify(`{"msgType":"serviceChange","service":"urn:example:99"}`)
	})
}

func TestGuideURLsAreQueriedAndNotified(t *testing.T) {
	const (
		news  = `{"sgType":"Service","sgUrl":"http://192.0.2.1/1","service":"urn:news"}`
		sport = `{"sgType":"Content","sgUrl":"http://192.0.2.1/2","service":"urn:sport","content":"c"}`
	)
	tv := startTV(t, pd.Config{})
	p := tv.connect()
	p.call("org.atsc.query.serviceGuideUrls", "", `{"urlList":[]}`)
	p.subscribe("serviceGuideChange")
	urls := []a338.GuideURL{
		{Type: a338.GuideService, URL: "http://192.0.2.1/1", Service: "urn:news"},
		{Type: a338.GuideContent, URL: "http://192.0.2.1/2", Service: "urn:sport", Content: "c"},
	}
	must(t, tv.SetGuideURLs(urls))
	urls[0].URL = strings.Repeat("x", maxMessage)
	if tv.SetGuideURLs(urls) == nil {
		t.Error("a list larger than a message was accepted")
	}
	p.expectNotify(`{"msgType":"serviceGuideChange","urlList":[` + news + `,` + sport + `]}`)
	p.call("org.atsc.query.serviceGuideUrls", `{}`, `{"urlList":[`+news+`,`+sport+`]}`)
	p.call("org.atsc.query.serviceGuideUrls", `{"service":"urn:sport"}`, `{"urlList":[`+sport+`]}`)
	p.call("org.atsc.query.serviceGuideUrls", `{"service":"urn:other"}`, `{"urlList":[]}`)
}

func TestLaunchParamsAreRefusedWithoutSubscribing(t *testing.T) {
	tv := startTV(t, pd.Config{NoAutoLaunch: true})
	p := tv.connect()
	p.send(request("org.atsc.subscribe", `{"msgType":["serviceChange"],"launchParams":{"launch":[]}}`))
	p.expect(`{"jsonrpc":"2.0","id":7,"error":{"code":-200,"message":"Automatic Launch Not Supported"}}`)
	tv.SetService("urn:example:news")
	p.call("org.atsc.subscribe", `{"msgType":["serviceChange"],"launchParams":null}`, `{"msgType":["serviceChange"]}`)
}

func TestEventsFollowTheirFilters(t *testing.T) {
	tv := startTV(t, pd.Config{})
	p := tv.connect()
	expectOnly := func(values ...string) {
		t.Helper()
		must(t, tv.PublishEvent(a338.Event{Scheme: "urn:other", Value: "a"}))
		for _, value := range []string{"a", "b"} {
			must(t, tv.PublishEvent(a338.Event{Scheme: "urn:quiz", Value: value, Time: 1500 * time.Millisecond, Data: []byte("hi")}))
		}
		for _, value := range values {
			p.expect(`{"jsonrpc":"2.0","method":"org.atsc.eventStream.event",
				"params":{"schemeIdUri":"urn:quiz","value":"` + value + `","eventTime":1.5,"data":"hi"}}`)
		}
		p.expectNothing()
	}
	expectOnly()
	p.call("org.atsc.eventStream.subscribe", `{"schemeIdUri":"urn:quiz","value":"a"}`, `{}`)
	expectOnly("a")
	p.call("org.atsc.eventStream.subscribe", `{"schemeIdUri":"urn:quiz"}`, `{}`)
	expectOnly("a", "b")
	p.call("org.atsc.eventStream.unsubscribe", `{"schemeIdUri":"urn:quiz"}`, `{}`)
	expectOnly()
	p.call("org.atsc.eventStream.subscribe", `{"schemeIdUri":"urn:quiz","value":"a"}`, `{}`)
	p.call("org.atsc.eventStream.subscribe", `{"schemeIdUri":"urn:quiz","value":"b"}`, `{}`)
	p.call("org.atsc.eventStream.unsubscribe", `{"schemeIdUri":"urn:quiz","value":"a"}`, `{}`)
	expectOnly("b")

	for _, bad := range []a338.Event{{}, {Scheme: "urn:quiz", Data: []byte("{"), Object: true}, {Scheme: "urn:quiz", Time: -1}, {Scheme: "urn:quiz", Duration: -1}} {
		if tv.PublishEvent(bad) == nil {
			t.Errorf("PublishEvent(%+v) succeeded", bad)
		}
	}
}

func TestEventSubscriptionsAreLimited(t *testing.T) {
	const method = "org.atsc.eventStream.subscribe"
	filter := func(size int) string { return `{"schemeIdUri":"s","value":"` + strings.Repeat("v", size-1) + `"}` }
	p := startTV(t, pd.Config{}).connect()
	p.send(request(method, filter(2049)))
	p.expectError("7", -32602)
	for i := range 256 {
		p.call(method, filter(2048-i), `{}`)
	}
	p.call(method, filter(2048), `{}`)
	p.send(request(method, filter(2)))
	p.expectError("7", -2)
}

func TestFirmwareAddsMethodsAndTypes(t *testing.T) {
	methods := new(jsonrpc.Mux)
	tv := startTV(t, pd.Config{Methods: methods, MsgTypes: []a338.MsgType{"volumeChange"}})
	standby := jsonrpc.Func(func(context.Context, struct{}) (int, error) { return 0, a338.ErrStandby })
	methods.Handle("com.example.volume", standby)
	methods.Handle("org.atsc.query.service", standby)

	p := tv.connect()
	p.send(request("com.example.volume", ""))
	p.expectError("7", -3)
	p.call("org.atsc.query.service", "", `{"service":""}`)
	p.call("org.atsc.subscribe", `{"msgType":["All"]}`, `{"msgType":[`+allTypes+`,"volumeChange"]}`)
	must(t, tv.Notify("volumeChange", map[string]int{"level": 11}))
	must(t, tv.Notify("volumeChange", nil))
	p.expectNotify(`{"msgType":"volumeChange","level":11}`)
	p.expectNotify(`{"msgType":"volumeChange"}`)

	for msgType, payload := range map[a338.MsgType]any{"volumeChange": 11, "undeclared": nil, a338.MsgServiceChange: nil} {
		if tv.Notify(msgType, payload) == nil {
			t.Errorf("Notify(%q, %v) succeeded", msgType, payload)
		}
	}
	p.expectNothing()
}
