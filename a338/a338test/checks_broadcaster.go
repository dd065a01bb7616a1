package a338test

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

const errNotListed skip = "the checker's launcher is not listed"

// A broadcaster is what the checks of 5.8 have learnt.
type broadcaster struct {
	url           *url.URL // of its WebSocket, once that has connected
	before        []any    // the launchers that were listed before ours started
	id            any      // of our launcher
	local, remote *url.URL // the relay's base URLs
	launch        *launch  // the one that the receiver was asked for
}

func broadcasterChecks() []check {
	return []check{
		{"broadcaster", "5.8.1", "The broadcaster application is given a list of launchers", checkBroadcaster},
		{"companions", "5.8.1", "A new launcher is listed with an id and a cdOs, and no endpoints unasked", asBroadcaster(checkCompanions)},
		{"companions-id", "5.8.1", "Its id stays the same", withLauncher(checkLauncherID)},
		{"companions-endpoints", "5.8.1", "includeWsEndpoints adds two WebSocket URLs that end in a slash", withLauncher(checkEndpoints)},
		{"launch", "5.8.2", "A launch that succeeds has an empty result", withLauncher(checkLaunch)},
		{"launch-request", "5.2.1", "Its parameters are posted to the launcher's Application-URL", checkLaunchRequest},
		{"launch-refused", "5.8.2", "A launch that the launcher refuses gets an error of Table 5.2", withLauncher(checkLaunchRefused)},
	}
}

// departureChecks come last, since they stop the launcher.
func departureChecks() []check {
	return []check{{"launch-gone", "5.8.2", "A launch on a launcher that has left gets error -203", withLauncher(checkLaunchGone)}}
}

func asBroadcaster(talk func(context.Context, *session) error) func(context.Context, *probe) error {
	return func(ctx context.Context, p *probe) error {
		if p.app.url == nil {
			return skip("there is no broadcaster application's WebSocket to use")
		}
		return p.converse(ctx, p.app.url, talk)
	}
}

func withLauncher(talk func(context.Context, *session) error) func(context.Context, *probe) error {
	return asBroadcaster(func(ctx context.Context, s *session) error {
		if s.app.id == nil {
			return errNotListed
		}
		return talk(ctx, s)
	})
}

func (s *session) launchers(params string) ([]any, error) {
	result, err := s.call("org.atsc.query.companionDevices", params)
	if err != nil {
		return nil, err
	}
	list, _ := result["launchers"].([]any)
	return list, members{"launchers": arrayOf(members{}.judge)}.judge(result)
}

// with returns the object in list whose property has that value, or nil.
func with(list []any, property string, value any) object {
	for _, item := range list {
		if o, ok := item.(object); ok && show(o[property]) == show(value) {
			return o
		}
	}
	return nil
}

func checkBroadcaster(ctx context.Context, p *probe) error {
	if p.cfg.BroadcasterURL == "" {
		return skip("the broadcaster application's wsURL was not given")
	}
	u, _ := parseURL(p.cfg.BroadcasterURL, "ws", "wss") // targets has vetted it
	u = u.JoinPath("atscCmd")
	return p.converse(ctx, u, func(_ context.Context, s *session) (err error) {
		if p.app.before, err = s.launchers("{}"); err == nil {
			p.app.url = u
		}
		return err
	})
}

// ownLauncher finds ours in list by its name. As a name is optional, it
// otherwise takes the only new launcher that has none.
func (p *probe) ownLauncher(list []any) object {
	if named := with(list, "name", p.launcher.name); named != nil {
		return named
	}
	unnamed := slices.DeleteFunc(slices.Clone(list), func(item any) bool {
		o, _ := item.(object)
		return o["name"] != nil && o["name"] != "" || with(p.app.before, "id", o["id"]) != nil
	})
	if len(unnamed) != 1 {
		return nil
	}
	o, _ := unnamed[0].(object)
	return o
}

func checkCompanions(ctx context.Context, s *session) error {
	if _, err := s.startLauncher(); err != nil {
		return err
	}
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 500*time.Millisecond) {
		list, err := s.launchers("{}")
		if err != nil {
			return err
		}
		if own := s.ownLauncher(list); own != nil {
			s.app.id = own["id"]
			return members{"id": launcherID, "cdOs": aString, "localEndpointUrl": absent, "remoteEndpointUrl": absent}.judge(own)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("the launcher %q was not listed within %v", s.launcher.name, s.cfg.Timeout)
		case <-time.After(pause):
		}
	}
}

// launcherID is an integer in Table 5.5, and a string in the example below it.
func launcherID(v any) error {
	if aString(v) == nil {
		return nil
	}
	return anInteger(v)
}

func checkLauncherID(_ context.Context, s *session) error {
	list, err := s.launchers(`{"includeWsEndpoints":false}`)
	if err == nil && with(list, "id", s.app.id) == nil {
		return fmt.Errorf("the id %s is no longer listed", show(s.app.id))
	}
	return err
}

func checkEndpoints(_ context.Context, s *session) error {
	list, err := s.launchers(`{"includeWsEndpoints":true}`)
	if err != nil {
		return err
	}
	own := with(list, "id", s.app.id)
	if own == nil {
		return errNotListed
	}
	baseURL := func(into **url.URL, host string) shape {
		return func(v any) error {
			if err := is("a URL that ends in a slash", func(raw string) bool { return strings.HasSuffix(raw, "/") })(v); err != nil {
				return err
			}
			raw, _ := v.(string)
			u, err := parseURL(raw, "ws", "wss")
			if err == nil {
				err = s.admit(u, host)
			}
			if err == nil {
				*into = u
			}
			return err
		}
	}
	return members{
		"localEndpointUrl":  baseURL(&s.app.local, s.app.url.Hostname()),
		"remoteEndpointUrl": baseURL(&s.app.remote, s.location.Hostname()),
	}.judge(own)
}

// requestLaunch asks for l on our launcher, and returns the response.
func (s *session) requestLaunch(l *launch) (object, error) {
	return s.request("org.atsc.cdApp.launch", `{"id":`+show(s.app.id)+`,"parameters":`+l.payload+`}`)
}

func checkLaunch(_ context.Context, s *session) error {
	l := s.launcher.expect(http.StatusOK)
	response, err := s.requestLaunch(l)
	if err != nil {
		return err
	}
	result, err := resultOf("org.atsc.cdApp.launch", response)
	if err == nil || len(l.arrived) > 0 {
		s.app.launch = l
	}
	if len(result) > 0 {
		return fmt.Errorf("the result is %s, want {}", show(result))
	}
	return err
}

func checkLaunchRequest(ctx context.Context, p *probe) error {
	if p.app.launch == nil {
		return skip("no application was launched")
	}
	return p.app.launch.judge(ctx, &p.log)
}

// checkLaunchRefused takes any code for a refusal, since A/338 does not say how
// a launcher tells them apart.
func checkLaunchRefused(_ context.Context, s *session) error {
	return s.launchFails(-201, -202, -204)
}

func checkLaunchGone(_ context.Context, s *session) error {
	s.launcher.stop()
	return s.launchFails(-203)
}

func (s *session) launchFails(codes ...float64) error {
	response, err := s.requestLaunch(s.launcher.expect(http.StatusForbidden))
	if err != nil {
		return err
	}
	code := is("one of "+show(codes), func(n float64) bool { return slices.Contains(codes, n) })
	return members{"error": members{"code": code, "message": aString}.judge}.judge(response)
}
