package cache

import (
	"errors"
	"iter"
	"net/url"
	"slices"

	"github.com/secondscreen/secondscreen/a105/internal/weburl"
	"github.com/secondscreen/secondscreen/tpt"
)

const (
	maxFiles     = 1024 // of an application, and again of its content items
	maxRedirects = 5
)

// A source is a file that a TPT lists.
type source struct {
	url  string // canonical
	feed bool   // it changes, and is not held
	tpt.Availability
}

// A fileSet is the files of one version of an application, or of its content items.
type fileSet struct {
	sources []source         // in the order of fetching
	files   map[string]*file // by URL, the targets of redirects included
	skipped map[string]error // why a source is not held, if that need not delay a launch
	archive *archive         // nil unless the one source is a ZIP archive
	size    int
}

// setSources changes what s is to hold, and drops the files that it no longer needs.
func (s *fileSet) setSources(sources []source) {
	old := s.files
	*s = fileSet{sources: sources, files: map[string]*file{}, skipped: map[string]error{}}
	for _, src := range sources {
		s.size += fieldOverhead + len(src.url)
		for at, f := range chain(old, src.url) {
			if f != nil && !src.feed {
				s.add(at, f)
			}
		}
	}
}

func (s *fileSet) add(at string, f *file) {
	if s.files[at] == nil {
		s.files[at] = f
		s.size += f.size()
	}
}

// chain yields the file at a URL and then the target of each redirect. It ends
// with a nil file if it comes to one that files lacks.
func chain(files map[string]*file, at string) iter.Seq2[string, *file] {
	return func(yield func(string, *file) bool) {
		for range maxRedirects + 1 {
			f := files[at]
			if !yield(at, f) || f == nil {
				return
			}
			var redirected bool
			if at, redirected = f.redirect(at); !redirected {
				return
			}
		}
	}
}

// missing returns the URL to fetch next for src, if there is one.
func (s *fileSet) missing(src source) (string, bool) {
	for at, f := range chain(s.files, src.url) {
		if f == nil {
			return at, !src.feed
		}
	}
	return "", false
}

// complete reports whether every source is held or has been skipped.
func (s *fileSet) complete() bool {
	return !slices.ContainsFunc(s.sources, func(src source) bool {
		_, missing := s.missing(src)
		return missing && s.skipped[src.url] == nil
	})
}

// lacksRoom reports whether a source was skipped because the cache was full.
func (s *fileSet) lacksRoom() bool {
	return slices.ContainsFunc(s.sources, func(src source) bool { return errors.Is(s.skipped[src.url], errNoRoom) })
}

// find reports whether u belongs to s. Its file is nil if it is not held.
func (s *fileSet) find(u *url.URL, key string) (f *file, feed, belongs bool) {
	if f := s.files[key]; f != nil {
		return f, false, true
	}
	if i := slices.IndexFunc(s.sources, func(src source) bool { return src.url == key }); i >= 0 {
		return nil, s.sources[i].feed, true
	}
	f = s.archive.find(u)
	return f, false, f != nil
}

// sourcesOf returns the http and https URLs among urls, and how many others there are.
func sourcesOf(t *tpt.TPT, urls []tpt.URL, like source) (sources []source, others int) {
	listed := urls[:min(len(urls), maxFiles)]
	for _, u := range listed {
		var ok bool
		if like.url, ok = canonical(t.Resolve(u.Value)); ok {
			sources = append(sources, like)
		}
	}
	return sources, len(urls) - len(sources)
}

// canonical returns the key of a URL, if it is one that the cache deals in.
func canonical(rawURL string) (string, bool) {
	u, err := url.Parse(rawURL)
	if err != nil || len(rawURL) > maxURL {
		return "", false
	}
	u, ok := weburl.Canonical(u)
	if !ok {
		return "", false
	}
	return u.String(), true
}
