package pd

import (
	"errors"
	"fmt"
	"hash/crc32"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/esg"
)

const guidePath = "/a338/guide/"

// A servedGuide holds the guide that the device serves.
type servedGuide struct {
	changing sync.Mutex // keeps parsing, which is slow, from under Device.mu
	current  atomic.Pointer[guideSnapshot]
}

// A guideSnapshot is a guide at one moment. It is never modified.
type guideSnapshot struct {
	guide *esg.Guide
	files map[string]string // each fragment's XML, by its path below guidePath
}

// LoadGuide adds service guide fragments or delivery units, as [esg.Guide.Load]
// does, serves them, and tells subscribers where. It replaces the URLs given to
// [Device.SetGuideURLs]. A fragment that cannot be read is reported in the
// error, and the others are loaded all the same.
//
// Each call lists the whole guide afresh, and takes time in step with its size:
// pass what has arrived in one call, not in a call for each fragment.
func (d *Device) LoadGuide(data ...[]byte) error {
	var skipped []error
	err := d.changeGuide(func(g *esg.Guide) {
		for _, document := range data {
			skipped = append(skipped, g.Load(document))
		}
	})
	return errors.Join(append(skipped, err)...)
}

// PruneGuide removes what was over by t. A receiver that keeps loading calls it
// now and then, since the list of fragments must fit in a message of 4 MiB.
func (d *Device) PruneGuide(t time.Time) error {
	return d.changeGuide(func(g *esg.Guide) { g.Prune(t) })
}

// Guide returns what has been loaded. Later loads do not change it, and the
// caller must not.
func (d *Device) Guide() *esg.Guide {
	return d.served.current.Load().guide
}

func (d *Device) changeGuide(change func(*esg.Guide)) error {
	d.served.changing.Lock()
	defer d.served.changing.Unlock()
	old := d.served.current.Load()
	guide := old.guide.Clone()
	change(guide)
	next, urls := publish(guide)
	return d.update(func() error {
		if slices.Equal(urls, d.guide) {
			return nil // A broadcast repeats its guide.
		}
		d.served.current.Store(next)
		err := d.setGuideURLs(urls)
		if err != nil {
			d.served.current.Store(old)
		}
		return err
	})
}

// publish gives each fragment a URL, listed once for each of its services. The
// query changes with the text, so that a companion can tell what is new.
func publish(guide *esg.Guide) (*guideSnapshot, []a338.GuideURL) {
	e := &guideSnapshot{guide: guide, files: make(map[string]string)}
	var urls []a338.GuideURL
	for _, f := range guide.Fragments() {
		// The suffix keeps an ID such as ".." from being a step in the path.
		e.files[string(f.Kind)+"/"+f.ID+".xml"] = f.XML
		u := a338.GuideURL{
			Type: a338.GuideType(f.Kind),
			URL:  fmt.Sprintf("%s%s/%s.xml?v=%08x", guidePath, f.Kind, url.PathEscape(f.ID), checksum(f.XML)),
		}
		if u.Type == a338.GuideContent {
			u.Content = f.ID
		}
		if len(f.GlobalServiceIDs) == 0 {
			urls = append(urls, u)
		}
		for _, u.Service = range f.GlobalServiceIDs {
			urls = append(urls, u)
		}
	}
	return e, urls
}

func checksum(text string) uint32 { return crc32.ChecksumIEEE([]byte(text)) }

func (d *Device) serveFragment(w http.ResponseWriter, r *http.Request) {
	xml, ok := d.served.current.Load().files[strings.TrimPrefix(r.URL.Path, guidePath)]
	if !ok {
		http.NotFound(w, r)
		return
	}
	markAsBroadcast(w.Header())
	w.Header().Set("Content-Type", "application/xml; charset=utf-8")
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%08x"`, checksum(xml)))
	http.ServeContent(w, r, "", time.Time{}, strings.NewReader(xml))
}
