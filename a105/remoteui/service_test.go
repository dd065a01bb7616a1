package remoteui

import (
	"errors"
	"fmt"
	"html"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// host serves one service on loopback and returns the device's description.
func host(t *testing.T, service *upnp.LocalService) *upnp.Description {
	t.Helper()
	h := must(upnp.NewHost(upnp.HostConfig{
		Device:   upnp.Device{Type: ClientDevice, FriendlyName: "Test"},
		Services: []*upnp.LocalService{service},
	}))
	web := httptest.NewServer(h)
	t.Cleanup(func() { h.Close(); web.Close() })
	desc, _, err := upnp.FetchDescription(testenv.Context(t), web.URL+h.DescriptionPath(), nil)
	is(t, err, nil)
	return desc
}

func newPhone(t *testing.T, cfg ClientConfig) (*Client, *RemoteClient, *Stream[Event]) {
	t.Helper()
	c := must(NewClient(cfg))
	t.Cleanup(func() { c.Close() })
	return c, must(DialClient(testenv.Context(t), host(t, c.Service()), nil)), c.Events(testenv.Context(t))
}

func is(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func expect[T any](t *testing.T, s *Stream[T], wants ...T) {
	t.Helper()
	for _, want := range wants {
		got, err := s.Next(testenv.Context(t))
		is(t, err, nil)
		equal(t, got, want)
	}
}

// soap posts a literal action, and returns "name=value" of its output or its fault's code.
func soap(t *testing.T, desc *upnp.Description, action, args string) string {
	t.Helper()
	service := desc.Device.Services[0]
	body := fmt.Sprintf(`<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>`+
		`<u:%[1]s xmlns:u=%q>%s</u:%[1]s></s:Body></s:Envelope>`, action, service.Type, args)
	req := must(http.NewRequest(http.MethodPost, must(desc.ResolveURL(service.ControlURL)).String(), strings.NewReader(body)))
	req.Header.Set("Content-Type", "text/xml")
	req.Header.Set("SOAPAction", `"`+service.Type+"#"+action+`"`)
	req.Close = true
	resp, err := http.DefaultClient.Do(req)
	is(t, err, nil)
	defer resp.Body.Close()
	answer := must(xmldoc.Parse(must(io.ReadAll(resp.Body)), maxDocument)).Child("Body").Children[0]
	if answer.Name == "Fault" {
		return answer.Child("detail").Child("UPnPError").ChildText("errorCode")
	}
	return strings.Join(collect(answer.Children, func(e *xmldoc.Element) string { return e.Name + "=" + e.Text() }), " ")
}

func pages(n int) []UI {
	uis := make([]UI, n)
	for i := range uis {
		uis[i] = page(fmt.Sprint(i))
	}
	return uis
}

func TestServerOnTheWire(t *testing.T) {
	s := NewServer(Config{})
	desc := host(t, s.Service())
	is(t, s.Add(quiz), nil)
	const empty = "UIListing=" + prolog + `<uilist xmlns="urn:schemas-upnp-org:remoteui:uilist-1-0"`
	for _, c := range []struct{ profile, filter, want string }{
		{"", "*", "UIListing=" + quizXML},
		{`<deviceprofile><protocol shortName="RDP"/></deviceprofile>`, "", empty},
		{profileXML, `name="news"`, empty},
		{"<deviceprofile>", "", "701"},
		{"", "name", "702"},
	} {
		got := soap(t, desc, "GetCompatibleUIs",
			"<InputDeviceProfile>"+html.EscapeString(c.profile)+"</InputDeviceProfile><UIFilter>"+c.filter+"</UIFilter>")
		if !strings.HasPrefix(got, c.want) || c.want == empty && strings.Contains(got, "<ui>") {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestUIListingUpdate(t *testing.T) {
	s, ctx := NewServer(Config{}), testenv.Context(t)
	desc := host(t, s.Service())
	events := must(must(control.NewClient(desc, ServerService, control.Config{})).Subscribe(ctx))
	defer events.Close()
	next := func(want string) {
		t.Helper()
		equal(t, must(events.Next(ctx)).Values["UIListingUpdate"], want)
	}
	next("")
	is(t, s.Add(page("a"), page("b,c")), nil)
	next(`a,b\,c`)
	is(t, errors.Join(s.Add(page("a")), s.Remove("unknown"), s.Add(quiz), s.Remove("quiz")), nil)
	next("quiz")
	next("quiz")
}

func TestWatch(t *testing.T) {
	s, ctx := NewServer(Config{}), testenv.Context(t)
	desc := host(t, s.Service())
	tv := must(NewRemoteServer(desc, nil))
	listings := must(tv.Watch(ctx, browser, ""))
	defer listings.Close()
	expect(t, listings, nil)
	is(t, s.Add(quiz), nil)
	web := quiz
	web.Protocols = quiz.Protocols[:1]
	expect(t, listings, []UI{web})
	is(t, s.Remove("quiz"), nil)
	expect(t, listings, nil)

	_, err := tv.Watch(ctx, browser, "name")
	is(t, err, ErrInvalidFilter)
	_, err = DialClient(ctx, desc, nil)
	is(t, err, control.ErrNoService)
}

func TestServerLimits(t *testing.T) {
	s := NewServer(Config{})
	large := page("large")
	large.Description = strings.Repeat("x", maxUIBytes)
	for _, uis := range [][]UI{{large}, {{}}, {quiz, quiz}, pages(maxUIs + 1)} {
		if s.Add(uis...) == nil {
			t.Errorf("listed %.40v", uis[0].ID)
		}
	}
	is(t, s.Add(pages(maxUIs)...), nil)
	is(t, s.Add(page("0")), nil)
	if s.Add(quiz) == nil {
		t.Error("listed one too many")
	}
	is(t, errors.Join(s.Close(), s.Close()), nil)
	is(t, s.Remove("0"), net.ErrClosed)
}

func TestClientOnTheWire(t *testing.T) {
	c := must(NewClient(ClientConfig{Profile: browser}))
	desc, events := host(t, c.Service()), c.Events(testenv.Context(t))
	listing := string(must(Listing{UIs: []UI{page("a")}}.Marshal()))
	const a, b, list = "http://tv.example/a", "http://tv.example/b", "CurrentConnectionsList="
	for _, step := range []struct{ action, args, want string }{
		{"GetDeviceProfile", "", "StaticDeviceInfo=" + profileXML},
		{"GetCurrentConnections", "", list + "0"},
		{"AddUIListing", "<InputUIList>" + html.EscapeString(listing) + "</InputUIList>", "TimeToLive=2147483647"},
		{"GetUIListing", "", "CompatibleUIList=" + listing},
		{"Connect", "<RequestedConnections>0," + a + "</RequestedConnections>", list + "1," + a},
		{"Connect", "<RequestedConnections>" + b + "</RequestedConnections>", list + "2," + b + "," + a},
		{"Disconnect", "<RequestedDisconnects>2," + b + "</RequestedDisconnects>", list + "3," + a},
		{"DisplayMessage", "<MessageType>text/plain</MessageType><Message>1 &lt; 2</Message>", ""},
		{"ProcessInput", "<InputDataType>ASCII</InputDataType><InputData>up</InputData>", ""},
		{"Connect", "<RequestedConnections>3</RequestedConnections>", "701"},
		{"Connect", "<RequestedConnections>3,javascript:alert(1)</RequestedConnections>", "701"},
		{"AddUIListing", "<InputUIList>&lt;uilist></InputUIList>", "600"},
		{"DisplayMessage", "<MessageType>text/html</MessageType><Message/>", "601"},
		{"ProcessInput", "<InputDataType>EBCDIC</InputDataType><InputData/>", "601"},
		{"RemoveUIListing", "<RemoveUIList>" + a + "</RemoveUIList>", ""},
		{"GetCurrentConnections", "", list + "4"},
	} {
		if got := soap(t, desc, step.action, step.args); got != step.want {
			t.Errorf("%s %s: got %s, want %s", step.action, step.args, got, step.want)
		}
	}
	expect[Event](t, events, Listed{page("a")}, Connections{a}, Connections{b, a}, Connections{a},
		Message("1 < 2"), Input{ASCII, "up"}, Connections{}, Unlisted{page("a")})
	is(t, c.Close(), nil)
	_, err := events.Next(t.Context())
	is(t, err, io.EOF)
	is(t, c.Connect(a), net.ErrClosed)
}

func TestClientEventsItsState(t *testing.T) {
	ctx := testenv.Context(t)
	c, phone, _ := newPhone(t, ClientConfig{})
	events := must(phone.client.Subscribe(ctx))
	defer events.Close()
	equal(t, must(events.Next(ctx)).Values, map[string]string{"CurrentConnectionsEvent": "0", "CompatibleUIsUpdateIDEvent": "0"})
	must(phone.Add(ctx, page("a")))
	equal(t, must(events.Next(ctx)).Values["CompatibleUIsUpdateIDEvent"], "1")
	is(t, c.Connect("http://tv.example/a"), nil)
	equal(t, must(events.Next(ctx)).Values["CurrentConnectionsEvent"], "1,http://tv.example/a")
	expect[Event](t, c.Events(ctx), Listed{page("a")}, Connections{"http://tv.example/a"})
}

func TestClientLimits(t *testing.T) {
	ctx := testenv.Context(t)
	c, phone, _ := newPhone(t, ClientConfig{Profile: browser})
	equal(t, phone.Profile(), browser)
	local, foreign := page("local"), quiz
	local.Protocols[0].URIs[0], foreign.Protocols = "file:///a", quiz.Protocols[1:]
	_, err := phone.Add(ctx, local)
	is(t, err, ErrRejected)
	_, err = phone.Add(ctx, foreign)
	is(t, err, ErrRejected)
	must(phone.Add(ctx, pages(maxUIs)...))
	_, err = phone.Add(ctx, quiz)
	is(t, err, ErrRejected)
	equal(t, must(phone.UIs(ctx)), pages(maxUIs))

	for _, u := range pages(3) {
		is(t, phone.Connect(ctx, u.URIs()[0]), nil)
	}
	equal(t, must(phone.Connections(ctx)), Connections{"http://tv.example/2", "http://tv.example/1"})

	unread := c.Events(ctx)
	for i := range maxEvents {
		is(t, c.Connect(fmt.Sprint("http://tv.example/", i)), nil)
	}
	is(t, unread.Err(), ErrOverflow)
}
