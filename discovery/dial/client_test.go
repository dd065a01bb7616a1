package dial_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/discovery/dial"
)

const apps = "http://192.0.2.1/apps"

// A device is a transport that records requests and never connects. It gives
// its replies, each a status and a body, in order, and then fails.
type device struct {
	replies []reply
	got     []string
}

type reply struct {
	status int
	body   string
}

var errUnreachable = errors.New("unreachable")

func (d *device) RoundTrip(r *http.Request) (*http.Response, error) {
	var body []byte
	if r.Body != nil {
		body, _ = io.ReadAll(r.Body)
	}
	d.got = append(d.got, strings.TrimSpace(fmt.Sprintf("%s %s %s %s %s", r.Method, r.URL, r.Header.Get("Origin"), r.Header.Get("Content-Type"), body)))
	if len(d.got) > len(d.replies) {
		return nil, errUnreachable
	}
	next, w := d.replies[len(d.got)-1], httptest.NewRecorder()
	w.WriteHeader(next.status)
	_, _ = w.WriteString(next.body)
	return w.Result(), nil
}

func script(replies ...reply) (*device, dial.Client) {
	d := &device{replies: replies}
	return d, dial.Client{HTTPClient: &http.Client{Transport: d}}
}

func TestClientJoinsWithExactlyOneSlash(t *testing.T) {
	for _, tt := range [][3]string{
		{apps, "ATSC", apps + "/ATSC"},
		{apps + "/", "ATSC", apps + "/ATSC"},
		{apps + "/ATSC", "ATSC", apps + "/ATSC"},
		{apps + "/ATSC/", "ATSC", apps + "/ATSC"},
		{apps + "/NotATSC", "ATSC", apps + "/NotATSC/ATSC"},
		{"http://ATSC", "ATSC", "http://ATSC/ATSC"},
		{apps + "/a%2Fb/?k=v", "../c d?", apps + "/a%2Fb/..%2Fc%20d%3F?k=v"},
	} {
		d, c := script(reply{200, "<service><name>N</name></service>"})
		if info, err := c.Query(t.Context(), tt[0], tt[1]); err != nil || info.Name != "N" {
			t.Errorf("%s: %+v, %v", tt[0], info, err)
		}
		version := "?clientDialVer=2.1"
		if strings.Contains(tt[2], "?") {
			version = "&clientDialVer=2.1"
		}
		checkEqual(t, []string{"GET " + tt[2] + version}, d.got)
	}
}

func TestClientLaunchSendsOriginAndTakes200Or201(t *testing.T) {
	for _, status := range []int{200, 201} {
		d, c := script(reply{status: status})
		c.Origin = "https://example.com"
		if err := c.Launch(t.Context(), apps, "A", []byte("v=1")); err != nil {
			t.Error(err)
		}
		checkEqual(t, []string{"POST " + apps + `/A https://example.com text/plain; charset="utf-8" v=1`}, d.got)
	}
}

func TestClientStopNeedsNoQuery(t *testing.T) {
	d, c := script(reply{status: 200})
	if err := c.Stop(t.Context(), apps, "A"); err != nil {
		t.Error(err)
	}
	checkEqual(t, []string{"DELETE " + apps + "/A/run"}, d.got)
}

func TestClientStopFollowsALinkOnTheSameHostOnly(t *testing.T) {
	for link, follows := range map[string]bool{"web-1": true, apps + "/A/web-1": true, "run": false, "": false, "http://192.0.2.2/x": false} {
		d, c := script(reply{status: 404}, reply{200, `<service><link href="` + link + `"/></service>`}, reply{status: 200})
		err := c.Stop(t.Context(), apps, "A")
		want, wantErr := []string{"DELETE " + apps + "/A/run", "GET " + apps + "/A?clientDialVer=2.1"}, error(dial.StatusError(404))
		if follows {
			want, wantErr = append(want, "DELETE "+apps+"/A/web-1"), nil
		}
		if !errors.Is(err, wantErr) {
			t.Errorf("link %q: got %v, want %v", link, err, wantErr)
		}
		checkEqual(t, want, d.got)
	}
}

func TestClientErrorsNameTheCause(t *testing.T) {
	_, c := script(reply{status: 403})
	_, err := c.Query(t.Context(), apps, "A")
	checkEqual(t, `dial: GET "`+apps+`/A?clientDialVer=2.1": status 403 Forbidden: refused by the device`, fmt.Sprint(err))
	if err := c.Launch(t.Context(), apps, "A", nil); !errors.Is(err, errUnreachable) {
		t.Errorf("got %v", err)
	}
}

func TestClientSendsNothingForBadArguments(t *testing.T) {
	d, c := script()
	for _, tt := range [][2]string{{"", "A"}, {"http://[", "A"}, {apps, ""}, {apps, ".."}} {
		_, err := c.Query(t.Context(), tt[0], tt[1])
		if err == nil || c.Launch(t.Context(), tt[0], tt[1], nil) == nil || c.Stop(t.Context(), tt[0], tt[1]) == nil {
			t.Errorf("%q accepted", tt)
		}
	}
	checkEqual(t, nil, d.got)
}

func TestClientAsksAgainWithoutItsVersion(t *testing.T) {
	for _, status := range []int{400, 404} {
		d, c := script(reply{status: status}, reply{200, "<service><name>A</name></service>"})
		if _, err := c.Query(t.Context(), apps, "A"); err != nil {
			t.Error(err)
		}
		checkEqual(t, []string{"GET " + apps + "/A?clientDialVer=2.1", "GET " + apps + "/A"}, d.got)
	}
}

func TestClientHidesTheLinkedInstance(t *testing.T) {
	d, c := script(reply{status: 404}, reply{200, `<service><link href="web-1"/></service>`}, reply{status: 200})
	if err := c.Hide(t.Context(), apps, "A"); err != nil {
		t.Error(err)
	}
	checkEqual(t, []string{"POST " + apps + "/A/run/hide", "GET " + apps + "/A?clientDialVer=2.1", "POST " + apps + "/A/web-1/hide"}, d.got)
}
