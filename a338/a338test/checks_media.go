package a338test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/internal/fetch"
)

// maxMedia limits the files that are asked for.
const maxMedia = 8

func mediaChecks() []check {
	return []check{{"media", "5.7.3", "The rich media that an alert names by relative URL is served", inSession(checkMedia)}}
}

// A mediaFile is one that an alert names, with its length if that is given.
type mediaFile struct {
	ref    *url.URL
	length uint64
}

// relativeMedia lists the files of the current alerts. It reads tolerantly,
// since the table is the broadcaster's work and not the receiver's.
func relativeMedia(alertList []any) (files []mediaFile) {
	for _, item := range alertList {
		document, _ := item.(object)
		text, _ := document["alertingFragment"].(string)
		table, err := aeat.Parse([]byte(text))
		if err != nil {
			continue // an OSN, or a fault that query-alerts reports
		}
		for _, alert := range table.Alerts {
			for _, m := range alert.Media {
				ref, err := url.Parse(m.URL)
				if err == nil && ref.Scheme == "" && ref.Host == "" && ref.Path != "" && len(files) < maxMedia {
					files = append(files, mediaFile{ref, m.ContentLength})
				}
			}
		}
	}
	return files
}

// checkMedia takes the "root Web Server address" of 5.7.3 to be either the
// Application-URL or the root of its server.
func checkMedia(ctx context.Context, s *session) error {
	result, _ := s.query("org.atsc.query.alerting", bothAlertTypes) // query-alerts reports a fault.
	current, _ := result["alertList"].([]any)
	files := relativeMedia(current)
	if len(files) == 0 {
		return skip("no alert names rich media by a relative URL: raise one that does")
	}
	root := s.resource.ResolveReference(&url.URL{Path: "/"})
	var faults []error
	for _, f := range files {
		err := s.serves(ctx, s.resource.ResolveReference(f.ref), f.length)
		if err != nil && s.serves(ctx, root.ResolveReference(f.ref), f.length) != nil {
			faults = append(faults, fmt.Errorf("%s: %w", f.ref, err))
		}
	}
	return errors.Join(faults...)
}

// serves judges the head of a response, since the body may be a long video.
func (p *probe) serves(ctx context.Context, u *url.URL, length uint64) error {
	req, err := p.newGet(ctx, u)
	if err != nil {
		return err
	}
	req.Header.Set("Accept-Encoding", "identity")
	resp, err := fetch.Client(p.cfg.HTTPClient).Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	p.log.received(responseHead(resp.StatusCode, resp.Header))
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("the status is %d, want 200", resp.StatusCode)
	}
	if length > 0 && resp.ContentLength >= 0 && uint64(resp.ContentLength) != length {
		return fmt.Errorf("it has %d bytes, and the alert says %d", resp.ContentLength, length)
	}
	return nil
}
