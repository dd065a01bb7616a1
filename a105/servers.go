package a105

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

// servers is what a channel has said of its servers.
type servers struct {
	ServiceURLs               // those in force
	list         *tpt.URLList // the current segment's, once its servers are taken
	channelUsage string       // the usage server named outside any segment
	severalUsage bool         // more than one usage server has been named
}

// setURLs stores the URLs that are not empty, and reports any change as an event.
// If one is malformed, it stores none. forChannel says that no segment named them.
func (e *Engine) setURLs(urls ServiceURLs, forChannel bool) error {
	next := e.servers.ServiceURLs
	for _, f := range []struct {
		to   *string
		text string
	}{{&next.PDI, urls.PDI}, {&next.Usage, urls.Usage}, {&next.Signaling, urls.Signaling}} {
		if f.text == "" {
			continue
		}
		// The captions have little room, so a URL may lack its scheme as a locator does.
		if scheme, _, ok := strings.Cut(f.text, "://"); !ok || strings.ContainsAny(scheme, "/?#") {
			f.text = "http://" + f.text
		}
		u, err := url.Parse(f.text)
		if err != nil {
			return err
		}
		if u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
			return fmt.Errorf("%q is not an HTTP URL", f.text)
		}
		*f.to = f.text
	}
	if forChannel && urls.Usage != "" {
		e.servers.channelUsage = next.Usage
	}
	if e.servers.Usage != "" && e.servers.Usage != next.Usage {
		e.servers.severalUsage = true
	}
	e.reportURLs(next)
	return nil
}

func (e *Engine) reportURLs(next ServiceURLs) {
	if next != e.servers.ServiceURLs {
		e.servers.ServiceURLs = next
		e.events.Send(next)
	}
}

// followURLList takes the servers of the current segment's UrlList, once.
func (e *Engine) followURLList(l *tpt.URLList) {
	if l == nil || l == e.servers.list {
		return
	}
	e.servers.list = l
	if err := e.setURLs(serviceURLs(l), false); err != nil {
		e.problem(trigger.Trigger{Locator: e.current.locator}, fmt.Errorf("UrlList: %w", err))
	}
}

// leaveURLList ends the hold of a segment's UrlList, so that an advertiser is not
// told of what follows its advertisement. A usage server that is the only one ever
// named is taken for the channel's (A/105 9.2.3.1), and stays.
func (e *Engine) leaveURLList() {
	e.servers.list = nil
	if e.servers.severalUsage {
		next := e.servers.ServiceURLs
		next.Usage = e.servers.channelUsage
		e.reportURLs(next)
	}
}

func serviceURLs(l *tpt.URLList) ServiceURLs {
	return ServiceURLs{PDI: l.PDI, Usage: l.Usage, Signaling: l.Signaling}
}
