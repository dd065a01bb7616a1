package fieldtv_test

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a338/internal/fieldtv"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestBothDevicesAnswerASearch(t *testing.T) {
	tv, ctx := fieldtv.Start(t), testenv.Context(t)
	found, err := discovery.Find(ctx, []string{"urn:schemas-atsc.org:device:primaryDevice:1.0"}, &discovery.Config{Network: tv.Network})
	if err != nil {
		t.Fatal(err)
	}
	defer found.Close()
	applicationURLs := make(map[string]string)
	for range 2 {
		d, err := found.Next(ctx)
		if err != nil {
			t.Fatal(err)
		}
		applicationURLs[d.UDN] = d.ApplicationURL
	}
	if url, ok := applicationURLs[fieldtv.TunerUDN]; !ok || url != "" {
		t.Errorf("found %v, want the tuner with no Application-URL", applicationURLs)
	}
	info, err := dial.Client{}.Query(ctx, applicationURLs[fieldtv.UDN], "ATSC")
	if err != nil || info.Data.Get("X_ATSC_WSURL") != tv.WSURL {
		t.Errorf("application information: %+v, %v", info, err)
	}
}

func TestDeparturesOnTheWire(t *testing.T) {
	tv := fieldtv.Start(t)
	conn, err := ws.Dial(testenv.Context(t), tv.WSURL, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(ws.Normal, "")
	expect := func(want string) {
		t.Helper()
		if _, got, err := conn.Read(); err != nil || string(got) != `{"jsonrpc":"2.0",`+want+`}` {
			t.Fatalf("got %s, %v; want %s", got, err, want)
		}
	}
	for _, exchange := range [][2]string{
		{`{`, `"id":-1,"error":{"code":-1,"message":"Parsing error"}`},
		{`{"id":1,"method":"org.atsc.subscribe","params":{"msgType":["All"]}}`, `"id":1,"result":{"msgType":[]}`},
		{`{"id":2,"method":"org.atsc.subscribe","params":{"launchParams":{}}}`, `"id":2,"error":{"code":-1,"message":"Parsing error"}`},
		{`{"id":3,"method":"org.atsc.subscribe","params":{"msgType":["serviceChange","x"]}}`, `"id":3,"result":{"msgType":["serviceChange"]}`},
		{`{"id":4,"method":"org.atsc.query.alerting","params":{"alertingTypes":[]}}`, `"id":4,"result":{"alertList":[]}`},
		{`{"id":5,"method":"org.atsc.query.service"}`, `"id":5,"result":{}`},
		{`{"id":6,"method":"x"}`, `"id":6,"error":{"code":-32601,"message":"Method not found"}`},
	} {
		if err := conn.Write(ws.Text, []byte(exchange[0])); err != nil {
			t.Fatal(err)
		}
		expect(exchange[1])
	}
	tv.SetAlerts("<AEAT/>")
	tv.SetService("s")
	expect(`"method":"org.atsc.notify","params":{"service":"s","msgType":"serviceChange"}`)
}
