package a338test

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/secondscreen/secondscreen/internal/fetch"
)

const maxPage = 1 << 20

// A page is a response, with the exchange that brought it.
type page struct {
	*fetch.Response
	log transcript
}

type appInfo struct {
	XMLName    xml.Name
	Name       string `xml:"name"`
	State      string `xml:"state"`
	WSURL      string `xml:"additionalData>X_ATSC_WSURL"`
	App2AppURL string `xml:"additionalData>X_ATSC_App2AppURL"`
}

func httpChecks() []check {
	return []check{
		{"description", "5.3.1.3", "The location holds a UPnP device description", checkDescription},
		{"application-url", "5.3.1.3", "It comes with an Application-URL, to which a companion adds /ATSC", checkApplicationURL},
		{"app-info", "5.3.1.3", "The ATSC resource describes an application of that name", checkAppInfo},
		{"app-namespace", "5.3.1.3", "That document is in DIAL's namespace", onInfo(checkNamespace)},
		{"app-state", "5.3.1.3", "The application is running", onInfo(checkState)},
		{"app2app-url", "5.3.1.3", "X_ATSC_App2AppURL is a WebSocket URL", onInfo(func(p *probe) error {
			_, err := parseURL(strings.TrimSpace(p.info.App2AppURL), "ws", "wss")
			return err
		})},
		{"ws-url", "5.3.1.3", "X_ATSC_WSURL is a WebSocket URL on the receiver", onInfo(checkWSURL)},
		{"cross-origin", "5.1", "A web page of another origin may read both documents", checkCORS},
	}
}

// newGet makes a request, and records it as sent.
func (p *probe) newGet(ctx context.Context, u *url.URL) (*http.Request, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return nil, err
	}
	req.Header = p.cfg.Header.Clone()
	p.log.sent(fmt.Sprintf("GET %s\r\nOrigin: %s", u.Redacted(), req.Header.Get("Origin")))
	return req, nil
}

func responseHead(status int, header http.Header) string {
	var fields strings.Builder
	_ = header.Write(&fields) // a Builder cannot fail
	return fmt.Sprintf("%d %s\r\n%s\r\n", status, http.StatusText(status), &fields)
}

func (p *probe) get(ctx context.Context, u *url.URL) (*page, error) {
	req, err := p.newGet(ctx, u)
	if err != nil {
		return nil, err
	}
	resp, err := fetch.Do(p.cfg.HTTPClient, req, maxPage)
	if err != nil {
		return nil, err
	}
	p.log.received(responseHead(resp.StatusCode, resp.Header) + string(resp.Body))
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the status is %d, want 200", resp.StatusCode)
	}
	return &page{resp, p.log}, nil
}

// decodeXML reads well-formed UTF-8, which the example in 5.3.1.3 labels UTF8.
func decodeXML(data []byte, v any) error {
	d := xml.NewDecoder(bytes.NewReader(data))
	d.CharsetReader = func(label string, r io.Reader) (io.Reader, error) {
		if !strings.EqualFold(label, "UTF8") {
			return nil, errors.New("want UTF-8")
		}
		return r, nil
	}
	err := d.Decode(v)
	if errors.Is(err, io.EOF) {
		return errors.New("the document is empty, or not XML")
	}
	return err
}

func checkDescription(ctx context.Context, p *probe) (err error) {
	if p.location == nil {
		return skip("there is no location to fetch")
	}
	if p.description, err = p.get(ctx, p.location); err != nil {
		return err
	}
	var root struct {
		XMLName xml.Name `xml:"urn:schemas-upnp-org:device-1-0 root"`
		Name    string   `xml:"device>friendlyName"`
		UDN     string   `xml:"device>UDN"`
	}
	if err := decodeXML(p.description.Body, &root); err != nil {
		return err
	}
	if root.Name == "" || !strings.HasPrefix(strings.TrimSpace(root.UDN), "uuid:") {
		return errors.New(`the device needs a friendlyName, and a UDN that begins "uuid:"`)
	}
	return nil
}

func checkApplicationURL(_ context.Context, p *probe) error {
	if p.description == nil {
		return skip("the description could not be fetched")
	}
	p.log.add(p.description.log...)
	raw := p.description.Header.Get("Application-URL")
	if raw == "" {
		return errors.New("the header is missing")
	}
	u, err := parseURL(raw, "http", "https")
	if err != nil {
		return err
	}
	if err := p.admit(u, p.location.Hostname()); err != nil {
		return err
	}
	if strings.HasSuffix(u.Path, "/ATSC") {
		p.resource = u
		return errors.New("it already ends in /ATSC, so a companion asks for /ATSC/ATSC")
	}
	p.resource = u.JoinPath("ATSC")
	return nil
}

func checkAppInfo(ctx context.Context, p *probe) (err error) {
	if p.resource == nil {
		return skip("there is no Application-URL to use")
	}
	if p.infoPage, err = p.get(ctx, p.resource); err != nil {
		return err
	}
	var info appInfo
	if err := decodeXML(p.infoPage.Body, &info); err != nil {
		return err
	}
	p.info = &info
	if info.XMLName.Local != "service" || strings.TrimSpace(info.Name) != "ATSC" {
		return fmt.Errorf("it is a <%s> named %q, want a <service> named ATSC", info.XMLName.Local, info.Name)
	}
	return nil
}

func onInfo(judge func(*probe) error) func(context.Context, *probe) error {
	return func(_ context.Context, p *probe) error {
		if p.info == nil {
			return skip("the application information could not be read")
		}
		p.log.add(p.infoPage.log...)
		return judge(p)
	}
}

// checkNamespace also passes the spelling of the example in 5.3.1.3.
func checkNamespace(p *probe) error {
	const want = "urn:dial-multiscreen-org:schemas:dial"
	if got := p.info.XMLName.Space; got != want && got != strings.ReplaceAll(want, "-", "") {
		return fmt.Errorf("the namespace is %q, want %q", got, want)
	}
	return nil
}

func checkState(p *probe) error {
	if strings.TrimSpace(p.info.State) != "running" {
		return fmt.Errorf(`the state is %q, want "running"`, p.info.State)
	}
	return nil
}

func checkWSURL(p *probe) error {
	u, err := parseURL(strings.TrimSpace(p.info.WSURL), "ws", "wss")
	if err != nil {
		return err
	}
	if err := p.admit(u, p.location.Hostname()); err != nil {
		return err
	}
	p.wsURL = u
	return nil
}

func checkCORS(_ context.Context, p *probe) error {
	if p.infoPage == nil {
		return skip("the documents could not both be fetched")
	}
	allows := func(name string, doc *page) error {
		p.log.add(doc.log...)
		if got := doc.Header.Get("Access-Control-Allow-Origin"); got != "*" && got != p.cfg.Header.Get("Origin") {
			return fmt.Errorf("Access-Control-Allow-Origin of the %s is %q, want * or the Origin", name, got)
		}
		return nil
	}
	return errors.Join(allows("description", p.description), allows("application information", p.infoPage))
}
