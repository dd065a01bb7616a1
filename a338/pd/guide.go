package pd

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/a338/internal/catalog"
	"github.com/secondscreen/secondscreen/internal/httpfile"
	"github.com/secondscreen/secondscreen/internal/systime"
)

const guidePath = "/a338/guide/"

// After a notification of the guide the next one waits, and the longer for a
// longer list. That bounds the share of time and of the network that they take.
const (
	minGuidePause    = 250 * time.Millisecond
	guidePausePerURL = time.Millisecond
	maxGuidePause    = 30 * time.Second
)

// guideState follows the guide's editions. Device.mu guards it.
type guideState struct {
	current *edition
	listed  *edition // the latest whose URLs have been listed
	told    *edition // the latest that subscribers and watchers were told of

	pauseEnd time.Time
	timer    *systime.Timer // runs announceGuide

	waiting map[*session]*notice // those whose notification is yet to be encoded
	sending bool                 // a goroutine runs sendLongGuides
}

func newGuideState() guideState {
	empty := &edition{guide: (*esg.Guide)(catalog.New(catalog.Policy{Compact: true, Admit: checkListable}))}
	return guideState{current: empty, listed: empty, told: empty, waiting: make(map[*session]*notice)}
}

// LoadGuide adds service guide fragments or delivery units, as [esg.Guide.Load]
// does, serves them, and tells subscribers where. It replaces the URLs given to
// [Device.SetGuideURLs]. A fragment that cannot be read is reported in the
// error, and the others are loaded all the same.
//
// Give it fragments as they arrive, repeats and all. Queries see each load at
// once. Subscribers hear of the first at once, and of further ones after a pause
// of 250 ms and 1 ms for each URL, at most 30 s. A fragment is served from its
// validFrom to its validTo, by [Device.Clock].
//
// If the URLs do not fit in a message of 4 MiB, the notification and the answer
// for all services keep every Service and Schedule and the Content nearest in
// time, and have the property "truncated". The answer for one service is never cut.
func (d *Device) LoadGuide(data ...[]byte) error {
	var skipped []error
	err := d.changeGuide(false, func(g *esg.Guide) {
		for _, document := range data {
			skipped = append(skipped, g.Load(document))
		}
	})
	return errors.Join(append(skipped, err)...)
}

// PruneGuide removes from the loaded guide what was over by t. A receiver that
// keeps loading calls it now and then, to free memory. The URLs given to
// [Device.SetGuideURLs] stay.
func (d *Device) PruneGuide(t time.Time) error {
	return d.changeGuide(true, func(g *esg.Guide) { g.Prune(t) })
}

// Guide returns what has been loaded. Later loads do not change it, and the
// caller must not. To save memory it holds schedules and content as text, and
// parses those that its methods return.
func (d *Device) Guide() *esg.Guide {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.guide.current.guide
}

// SetGuideURLs sets where the service guide's fragments can be fetched, and
// tells subscribers even if the list is the same, since the fragments may not
// be. A URL that is only a path, from "/", goes to each companion with the scheme
// and host by which it reached the device. A list that does not fit in a message
// of 4 MiB is an error.
func (d *Device) SetGuideURLs(urls []a338.GuideURL) error {
	urls = slices.Clone(urls)
	if err := checkFits(urls); err != nil {
		return fmt.Errorf("pd: %w", err)
	}
	return d.update(func() error {
		e := d.newEdition(d.guide.current.guide)
		e.given, e.urls = true, urls
		d.guide.listed, d.guide.told = e, e
		d.changed()
		d.broadcastGuide()
		return nil
	})
}

// changeGuide makes a new edition if change alters the guide, or if that is to
// replace the URLs that were given.
func (d *Device) changeGuide(keepGiven bool, change func(*esg.Guide)) error {
	d.loading.Lock()
	defer d.loading.Unlock()
	before := d.Guide()
	guide := before.Clone()
	change(guide)
	due := false
	err := d.update(func() error {
		old := d.guide.current
		if (*catalog.Catalog)(guide).Same((*catalog.Catalog)(before)) && (keepGiven || !old.given) {
			return nil // A broadcast repeats its guide.
		}
		e := d.newEdition(guide)
		if keepGiven && old.given {
			e.given, e.urls = true, old.urls
		}
		if old == d.guide.told { // Otherwise the timer is set already.
			due = !time.Now().Before(d.guide.pauseEnd)
			d.scheduleGuide()
		}
		return nil
	})
	if due {
		d.announceGuide()
	}
	return err
}

// newEdition makes guide the current one. The caller holds d.mu.
func (d *Device) newEdition(guide *esg.Guide) *edition {
	d.guide.current = &edition{guide: guide, version: d.guide.current.version + 1, at: d.clock.now()}
	return d.guide.current
}

// listGuide returns the current edition, with its URLs listed for the present
// time. The caller does not hold d.mu.
func (d *Device) listGuide() *edition {
	d.mu.Lock()
	defer d.mu.Unlock()
	for renewed := false; ; renewed = true {
		e := d.guide.current
		if e != d.guide.listed {
			d.mu.Unlock()
			e.listing.Do(e.list)
			d.mu.Lock()
		}
		if e.version > d.guide.listed.version {
			d.guide.listed = e
		}
		if renewed || e.holdsAt(d.clock.now()) {
			return e
		}
		if e == d.guide.current {
			d.newEdition(e.guide.Clone()) // To those who compare pointers, it is another guide.
			d.scheduleGuide()
		}
	}
}

// announceGuide tells watchers and subscribers of the current edition.
func (d *Device) announceGuide() {
	d.listGuide()
	d.mu.Lock()
	defer d.mu.Unlock()
	e, told := d.guide.listed, d.guide.told
	if d.closed || e == told {
		d.scheduleGuide()
		return
	}
	d.guide.told = e
	d.guide.pauseEnd = time.Now().Add(min(minGuidePause+time.Duration(len(e.urls))*guidePausePerURL, maxGuidePause))
	d.changed()
	if !slices.Equal(e.urls, told.urls) {
		d.broadcastGuide()
	}
}

// broadcastGuide publishes a notice with no content: the URLs depend on how each
// companion reaches us. The caller holds d.mu.
func (d *Device) broadcastGuide() {
	d.broadcast(&notice{msgType: a338.MsgServiceGuideChange, key: string(a338.MsgServiceGuideChange)})
}

// scheduleGuide sets the timer for the next announcement: of a change that
// waits, or of a fragment whose validity begins or ends. The caller holds d.mu.
func (d *Device) scheduleGuide() {
	g := &d.guide
	if g.timer != nil {
		g.timer.Stop()
	}
	if d.closed {
		return
	}
	wait := max(time.Until(g.pauseEnd), time.Millisecond)
	if now := d.clock.now(); g.current == g.told && g.told.holdsAt(now) {
		if g.told.until.IsZero() {
			return
		}
		wait = max(wait, g.told.until.Sub(now))
	}
	g.timer = systime.AfterFunc(wait, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if !d.closed {
			d.tasks.Go(d.announceGuide)
		}
	})
}

func (d *Device) serveFragment(w http.ResponseWriter, r *http.Request) {
	fragments := (*catalog.Catalog)(d.Guide()).At(validityTime(d.Clock()))
	var fragment *catalog.Record
	for kind := range catalog.Content + 1 {
		if name, ok := strings.CutPrefix(r.URL.Path, guidePath+kind.String()+"/"); ok && strings.HasSuffix(name, fragmentSuffix) {
			fragment = fragments.Get(kind, strings.TrimSuffix(name, fragmentSuffix))
		}
	}
	if fragment == nil {
		http.NotFound(w, r)
		return
	}
	markAsBroadcast(w.Header())
	w.Header().Set("Content-Type", "application/xml; charset=utf-8")
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%08x"`, checksum(fragment.XML)))
	httpfile.Serve(w, r, strings.NewReader(fragment.XML), int64(len(fragment.XML)), time.Time{})
}
