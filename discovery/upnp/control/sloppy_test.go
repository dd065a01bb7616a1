package control_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
)

func TestCallReadsSloppyAnswers(t *testing.T) {
	for _, tt := range []struct{ body, want string }{
		{clientAnswer(`<Name><song xmlns="urn:a" n="2"><by>A &amp; B</by></song></Name>`), `<song xmlns="urn:a" n="2"><by>A &amp; B</by></song>`},
		{clientAnswer(`<Name><?xml version="1.0"?><a xmlns="urn:a">1</a></Name>`), `<a xmlns="urn:a">1</a>`},
		{clientAnswer(`<Name note="a>b">one <b>two</b> three</Name>`), "one <b>two</b> three"},
		{clientAnswer("<NAME>x</NAME>"), "x"},
		{clientAnswer("<name>y</name><Name>x</Name>"), "x"},
		{clientAnswer("<Name>x</Name><Name>x</Name>"), "x"},
		{"<envelope><body><getresponse><Name>x</Name></getresponse></body></envelope>", "x"},
	} {
		var out struct{ Name string }
		err := (&clientWire{status: 200, body: tt.body}).client(t).Call(t.Context(), "Get", nil, &out)
		if err != nil || out.Name != tt.want {
			t.Errorf("%s: %q, %v; want %q", tt.body, out.Name, err, tt.want)
		}
	}
	twice := &clientWire{status: 200, body: clientAnswer("<Name>x</Name><Name>y</Name>")}
	clientWantError(t, twice.client(t).Call(t.Context(), "Get", nil, new(struct{ Name string })), "Name has two values")

	for _, fault := range []string{
		"<fault><Detail><UpnpError><ErrorCode>402</ErrorCode></UpnpError></Detail></fault>",
		"<Fault><UPnPError><errorCode>402</errorCode></UPnPError></Fault>",
		"<Fault><detail><errorCode>402</errorCode></detail></Fault>",
	} {
		err := (&clientWire{status: 500, body: clientEnvelope(fault)}).client(t).Call(t.Context(), "Get", nil, nil)
		if !errors.Is(err, upnp.ErrInvalidArgs) {
			t.Errorf("%s: %v", fault, err)
		}
	}
}

func TestSloppyEvents(t *testing.T) {
	const (
		line = "NOTIFY PATH HTTP/1.1\r\n"
		host = line + "HOST: phone\r\n"
		head = host + "NT: upnp:event\r\nNTS: upnp:propchange\r\nSID: uuid:ab\r\n"
		body = "<propertyset><property><Level>7</Level></property></propertyset>"
	)
	for name, tt := range map[string]struct {
		head, body string
		gap        bool
		err        string
	}{
		"no Host":            {head: strings.Replace(head, host, line, 1), body: body},
		"no NT, NTS or SID":  {head: host, body: body},
		"header case":        {head: host + "nt: UPnP:Event\r\nnts: upnp:PropChange\r\nsid: UUID:AB\r\n", body: body},
		"bare SID":           {head: host + "SID: \"ab\"\r\n", body: body},
		"space after a name": {head: host + "SID : uuid:ab\r\n", body: body},
		"padding and slash":  {head: "\r\n\x00" + strings.Replace(head, "PATH", "PATH/", 1), body: body},
		"Expect":             {head: head + "Expect: 100-continue\r\n", body: body},
		"element case":       {head: head, body: "<PropertySet><Property><LEVEL>7</LEVEL></Property></PropertySet>"},
		"no property":        {head: head, body: "<propertyset><Level>7</Level></propertyset>"},
		"two values":         {head: head, body: strings.Replace(body, "<Level>", "<Level>6</Level><Level>", 1), gap: true},
		"no variable":        {head: head, body: "<propertyset><property>7</property></propertyset>", gap: true, err: "without a variable"},
		"broken header":      {head: head + "Mon Jan 1\r\n", body: body, gap: true, err: "malformed"},
		"another SID":        {head: host + "SID : uuid:cd\r\n", body: body, gap: true, err: "uuid:cd"},
	} {
		t.Run(name, func(t *testing.T) {
			callbacks := make(chan string, 1)
			events, err := subscribeTo(t, "/e", func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("SID", "uuid:ab")
				if callback := r.Header.Get("CALLBACK"); callback != "" {
					callbacks <- strings.Trim(callback, "<>")
				}
			})
			if err != nil {
				t.Fatal(err)
			}
			status := sendRaw(t, <-callbacks, fmt.Sprintf("%sSEQ: 0\r\nCONTENT-LENGTH: %d\r\n\r\n%s", tt.head, len(tt.body), tt.body))
			if strings.Contains(status, " 200 ") != (tt.err == "") {
				t.Fatalf("answered %q", status)
			}
			e := awaitEvent(t, events)
			checkEqual(t, tt.gap, e.Gap)
			if tt.err != "" {
				clientWantError(t, e.Err, tt.err)
			} else if level, _ := e.Value("Level"); level != "7" || !e.Initial {
				t.Errorf("got %+v", e)
			}
		})
	}
}

// sendRaw sends a request in which PATH stands for the callback's path, and
// returns the answer's status line.
func sendRaw(t *testing.T, callback, request string) string {
	t.Helper()
	u, err := url.Parse(callback)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := net.Dial("tcp", u.Host)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_, writeErr := io.WriteString(conn, strings.Replace(request, "PATH", u.Path, 1))
	in := bufio.NewReader(conn)
	status, err := in.ReadString('\n')
	if strings.Contains(request, "100-continue") {
		checkEqual(t, "HTTP/1.1 100 Continue\r\n", status)
		_, _ = in.Discard(len("\r\n"))
		status, err = in.ReadString('\n')
	}
	if err := errors.Join(writeErr, err); err != nil {
		t.Fatal(err)
	}
	return status
}

func TestEventValue(t *testing.T) {
	e := control.Event{Values: map[string]string{"on": "0", "ON": "1", "level": "7"}}
	for name, want := range map[string]string{"on": "0", "ON": "1", "On": "", "Level": "7", "Hue": ""} {
		if got, ok := e.Value(name); got != want || ok != (want != "") {
			t.Errorf("%s: %q, %t", name, got, ok)
		}
	}
}
