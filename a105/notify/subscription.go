package notify

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	maxURL  = 2048 // bytes
	maxName = 256  // bytes

	minPeriod     = 10 * time.Second
	defaultPeriod = 5 * time.Minute
	maxPeriod     = 24 * time.Hour
)

// A Subscription is the viewer's subscription to one notification service.
type Subscription struct {
	URL  string // where it is polled; a list has each URL once
	Name string // as the application gave it, such as "WOMH Breaking News"

	// Period is the pause between polls: whole seconds, from 10 s to a day. An
	// application that asks for zero or less gets 5 minutes.
	Period time.Duration

	// Always says that its notifications are shown without asking.
	Always bool
}

func clampPeriod(period time.Duration) time.Duration {
	if period <= 0 {
		return defaultPeriod
	}
	return min(max(period, minPeriod), maxPeriod).Truncate(time.Second)
}

func (s Subscription) validate() error {
	switch {
	case len(s.URL) > maxURL:
		return fmt.Errorf("the URL is over %d bytes", maxURL)
	case len(s.Name) > maxName:
		return fmt.Errorf("the name is over %d bytes", maxName)
	case strings.TrimSpace(s.Name) == "":
		return errors.New("the service has no name to show the viewer")
	case !utf8.ValidString(s.URL) || !utf8.ValidString(s.Name):
		return errors.New("the URL or the name is not UTF-8")
	}
	if u, err := url.Parse(s.URL); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return fmt.Errorf("%q is not an HTTP URL", s.URL)
	}
	return nil
}
