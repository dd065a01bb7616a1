package a338test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
)

const errNoSearch skip = "no search was made"

func ssdpChecks() []check {
	return []check{
		{"search", "5.3.1.3", "A search for the Primary Device type is answered", func(_ context.Context, p *probe) error {
			return p.searched(primaryDevice, p.heard.reply)
		}},
		{"search-headers", "5.3.1.3", "The reply has status 200, CACHE-CONTROL, EXT, SERVER, ST and USN", onReply(checkReply)},
		{"search-date", "5.3.1.3", "A DATE in the reply is an HTTP date", onReply(checkDate)},
		{"search-location", "5.3.1.3", "The reply's LOCATION is an absolute URL on the receiver", onReply(checkLocation)},
		{"search-dial", "5.3.1", "A search for the DIAL service is answered", func(_ context.Context, p *probe) error {
			return p.searched(dialService, p.heard.dialReply)
		}},
		{"advertisement", "5.3.2", "An advertisement has the device's type, its USN and a lifetime", checkAdvertisement},
	}
}

// searched records a search and its reply, and fails if there was none.
func (p *probe) searched(target string, reply *datagram) error {
	if p.cfg.NoSearch {
		return errNoSearch
	}
	p.log.sent(searchRequest(p.heard.group, target))
	if reply == nil {
		return fmt.Errorf("no reply from this receiver within %v", searchWindow)
	}
	p.log.received(reply.text)
	return nil
}

func onReply(judge func(*probe, *datagram) error) func(context.Context, *probe) error {
	return func(_ context.Context, p *probe) error {
		if err := p.searched(primaryDevice, p.heard.reply); err != nil {
			return skip(err.Error())
		}
		return judge(p, p.heard.reply)
	}
}

func checkReply(_ *probe, d *datagram) error {
	return errors.Join(d.frames("HTTP/1.1 200 "), d.identifies("ST"), d.expect("EXT", `^$`, "empty"), d.expect("SERVER", `.`, "a name"))
}

func checkDate(_ *probe, d *datagram) error {
	date, ok := d.header("DATE")
	if _, err := http.ParseTime(date); ok && err != nil {
		return fmt.Errorf("DATE is %q, want the form %q", date, http.TimeFormat)
	}
	return nil
}

func checkLocation(p *probe, d *datagram) error {
	_, fault := parseURL(d.get("LOCATION"), "http", "https")
	u, err := parseLocation(d.get("LOCATION"))
	if err != nil || p.location != nil { // The caller vouches for its own.
		return fault
	}
	if err := p.admit(u, d.from.String()); err != nil {
		return errors.Join(fault, err)
	}
	p.location = u
	return fault
}

func checkAdvertisement(_ context.Context, p *probe) error {
	d := p.heard.advert
	switch {
	case p.cfg.NoSearch:
		return errNoSearch
	case d == nil && p.heard.announceErr != nil:
		return hookError("Announce", p.heard.announceErr)
	case d == nil:
		return fmt.Errorf("none was heard within %v", searchWindow)
	}
	p.log.received(d.text)
	return errors.Join(d.frames("NOTIFY * HTTP/1.1\r\n"), d.identifies("NT"), d.expect("NTS", `^ssdp:alive$`, "ssdp:alive"))
}

func (d *datagram) frames(start string) error {
	if !strings.HasPrefix(d.text, start) || !strings.Contains(d.text, "\r\n\r\n") {
		return fmt.Errorf("the message must begin %q and end its headers with an empty CRLF line", start)
	}
	return nil
}

// identifies judges what replies and advertisements share. The USN has one
// colon in A/338 and two in UPnP, so either will do.
func (d *datagram) identifies(typeHeader string) error {
	deviceType := regexp.QuoteMeta(primaryDevice)
	return errors.Join(
		d.expect(typeHeader, `^`+deviceType+`$`, primaryDevice),
		d.expect("USN", `^uuid:[^:\s]+::?`+deviceType+`$`, "uuid:UUID:"+primaryDevice),
		d.expect("CACHE-CONTROL", `(?i)\bmax-age *= *0*[1-9]`, "max-age=SECONDS"))
}

func (d *datagram) expect(name, pattern, want string) error {
	value, ok := d.header(name)
	if !ok {
		return fmt.Errorf("%s is missing", name)
	}
	if !regexp.MustCompile(pattern).MatchString(value) {
		return fmt.Errorf("%s is %q, want %s", name, value, want)
	}
	return nil
}
