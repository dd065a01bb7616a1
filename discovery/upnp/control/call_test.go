package control_test

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func clientEnvelope(body string) string {
	return `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" s:encodingStyle="http://schemas.xmlsoap.org/soap/encoding/"><s:Body>` +
		body + `</s:Body></s:Envelope>`
}

func clientAnswer(outputs string) string {
	return clientEnvelope(`<u:GetResponse xmlns:u="` + clientType + `">` + outputs + `</u:GetResponse>`)
}

const clientFault = `<s:Fault><faultcode>s:Client</faultcode><faultstring>UPnPError</faultstring><detail>
<UPnPError xmlns="urn:schemas-upnp-org:control-1-0"><errorCode> 402 </errorCode><errorDescription>No such player</errorDescription></UPnPError>
</detail></s:Fault>`

type clientOutputs struct {
	Name  string
	Score uint8 `upnp:"Total"`
}

func TestCallOnTheWire(t *testing.T) {
	for spelling, header := range map[string]string{"": "SOAPACTION", "SOAPAction": "SOAPAction"} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { listener.Close() })
		received := make(chan string, 1)
		go func() {
			var raw bytes.Buffer
			defer func() { received <- raw.String() }()
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			defer conn.Close()
			if req, err := http.ReadRequest(bufio.NewReader(io.TeeReader(conn, &raw))); err == nil {
				_, _ = io.Copy(io.Discard, req.Body)
				fmt.Fprint(conn, "HTTP/1.0 200 OK\r\n\r\n", clientAnswer(""))
			}
		}()
		in := struct {
			Text string `upnp:"name"`
			On   bool
			Data []byte
		}{"<\"é\" & 'b'>\r\n", true, []byte{1, 2}}
		c := clientAt(t, "http://"+listener.Addr().String(), "/ctl", control.Config{SOAPActionHeader: spelling})
		if err := c.Call(testenv.Context(t), "Get", in, nil); err != nil {
			t.Fatal(err)
		}
		body := `<?xml version="1.0" encoding="UTF-8"?>` + "\n" + clientEnvelope(`<u:Get xmlns:u="urn:example-com:service:Score:1">`+
			`<name>&lt;"é" &amp; 'b'&gt;&#13;`+"\n"+`</name><On>1</On><Data>AQI=</Data></u:Get>`)
		got := <-received
		for _, want := range []string{
			"POST /ctl HTTP/1.1\r\n",
			"\r\n" + header + ": \"urn:example-com:service:Score:1#Get\"\r\n",
			"\r\nCONTENT-TYPE: text/xml; charset=\"utf-8\"\r\n",
			fmt.Sprintf("\r\nContent-Length: %d\r\n", len(body)),
			"\r\n\r\n" + body,
		} {
			if !strings.Contains(got, want) {
				t.Errorf("request lacks %q:\n%s", want, got)
			}
		}
	}
}

func TestCallReadsTolerantly(t *testing.T) {
	const outputs = "<Name> é&amp;</Name><Total>7</Total>"
	for name, body := range map[string]string{
		"plain":         clientAnswer(outputs),
		"BOM and NUL":   "\ufeff" + clientAnswer(outputs) + "\x00",
		"Latin-1":       `<?xml version="1.0" encoding="ISO-8859-1"?>` + clientAnswer("<Name> \xe9&</Name><Total>7</Total>"),
		"reordered":     clientAnswer("<Total> 7 </Total><Extra/><u:Name><![CDATA[ é&]]></u:Name>"),
		"no namespaces": "<Envelope><Header/><Body><GetResponse>" + outputs + "</GetResponse></Body></Envelope>",
	} {
		var out clientOutputs
		err := (&clientWire{status: 200, body: body}).client(t).Call(t.Context(), "Get", nil, &out)
		if err != nil || out != (clientOutputs{" é&", 7}) {
			t.Errorf("%s: %+v, %v", name, out, err)
		}
	}
}

func TestCallFault(t *testing.T) {
	for _, status := range []int{500, 200} {
		err := (&clientWire{status: status, body: clientEnvelope(clientFault)}).client(t).Call(t.Context(), "Get", nil, nil)
		fault, ok := errors.AsType[*upnp.Fault](err)
		if !ok || fault.Description != "No such player" || !errors.Is(err, upnp.ErrInvalidArgs) {
			t.Errorf("status %d: %v", status, err)
		}
	}
}

func TestCallBadAnswer(t *testing.T) {
	for want, wire := range map[string]*clientWire{
		"status 404":          {status: 404, body: "<html>Not found"},
		"status 500":          {status: 500, body: clientAnswer("<Name/><Total>1</Total>")},
		"Get: answer: ":       {status: 200},
		"no GetResponse":      {status: 200, body: clientEnvelope("<SetResponse><Name/><Total>1</Total></SetResponse>")},
		"Total is missing":    {status: 200, body: clientAnswer("<Name>new</Name>")},
		"out of range":        {status: 200, body: clientAnswer("<Name>new</Name><Total>256</Total>")},
		`"Busy" with no UPnP`: {status: 500, body: clientEnvelope("<s:Fault><faultstring>Busy</faultstring></s:Fault>")},
	} {
		out := clientOutputs{Name: "old"}
		clientWantError(t, wire.client(t).Call(t.Context(), "Get", nil, &out), want)
		if out.Name != "old" || len(wire.urls) != 1 {
			t.Errorf("%s: outputs %+v after %d requests", want, out, len(wire.urls))
		}
	}
}

func TestCallChecksBeforeSending(t *testing.T) {
	wire := &clientWire{status: 200, body: clientAnswer("")}
	for _, tt := range []struct {
		action  string
		in, out any
		want    string
	}{
		{"", nil, nil, "empty"},
		{"Get><x", nil, nil, "may not have"},
		{"Get", 7, nil, "must be a struct"},
		{"Get", clientOutputs{Name: "\x00"}, nil, "Name is not text"},
		{"Get", clientOutputs{Name: "\xff"}, nil, "Name is not text"},
		{"Get", nil, clientOutputs{}, "pointer"},
		{"Get", nil, (*clientOutputs)(nil), "pointer"},
		{"Get", nil, new(struct{ C chan int }), "no data type"},
	} {
		clientWantError(t, wire.client(t).Call(t.Context(), tt.action, tt.in, tt.out), tt.want)
	}
	if len(wire.urls) > 0 {
		t.Errorf("sent %q", wire.urls)
	}
}

func TestCallSizeLimit(t *testing.T) {
	for configured, limit := range map[int]int{0: 8 << 20, 1000: 1000} {
		wire := &clientWire{status: 200, body: clientAnswer("")}
		wire.body += strings.Repeat(" ", limit+1-len(wire.body))
		cfg := wire.config()
		cfg.MaxResponseBytes = configured
		c := clientAt(t, "http://192.0.2.1/", "/ctl", cfg)
		if err := c.Call(t.Context(), "Get", nil, nil); !errors.Is(err, fetch.ErrTooLarge) {
			t.Errorf("past %d bytes: %v", limit, err)
		}
		wire.body = wire.body[:limit]
		if err := c.Call(t.Context(), "Get", nil, nil); err != nil {
			t.Errorf("at %d bytes: %v", limit, err)
		}
	}
}

func TestCallCanceled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	device := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		cancel()
		<-r.Context().Done()
	}))
	defer device.Close()
	if err := clientAt(t, device.URL, "/ctl", control.Config{}).Call(ctx, "Get", nil, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want context.Canceled", err)
	}
}

func TestCallKeepsTheClientsTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe() // a device that never reads
		defer far.Close()
		dial := func(context.Context, string, string) (net.Conn, error) { return near, nil }
		cfg := control.Config{HTTPClient: &http.Client{Timeout: time.Minute, Transport: &http.Transport{DialContext: dial}}}
		start := time.Now()
		err := clientAt(t, "http://192.0.2.1/", "/ctl", cfg).Call(t.Context(), "Get", nil, nil)
		if !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Minute {
			t.Errorf("after %v: %v", time.Since(start), err)
		}
	})
}

func FuzzCallAnswer(f *testing.F) {
	f.Add(clientAnswer("<Name>a</Name><Total>7</Total>"))
	f.Add(clientEnvelope(clientFault))
	f.Fuzz(func(t *testing.T, body string) {
		var out clientOutputs
		err := (&clientWire{status: 200, body: body}).client(t).Call(t.Context(), "Get", nil, &out)
		if err != nil && (out != clientOutputs{} || !strings.HasPrefix(err.Error(), "control: Get: ")) {
			t.Errorf("outputs %+v beside error %v", out, err)
		}
	})
}

func TestFaultCodeBeyond32Bits(t *testing.T) {
	const fault = "<s:Fault><detail><UPnPError><errorCode>2147500037</errorCode></UPnPError></detail></s:Fault>"
	err := (&clientWire{status: 500, body: clientEnvelope(fault)}).client(t).Call(t.Context(), "Get", nil, nil)
	if got, ok := errors.AsType[*upnp.Fault](err); !ok || got.Code != min(2147500037, math.MaxInt) {
		t.Errorf("got %v", err)
	}
}
