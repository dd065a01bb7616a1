package pd

import (
	"fmt"
	"hash/crc32"
	"math"
	"net/url"
	"sort"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/a338/internal/catalog"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

const (
	// fragmentSuffix keeps an ID such as ".." from being a step in the path.
	fragmentSuffix = ".xml"

	// longBase is the longest scheme and host that is an address.
	longBase = "https://[ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff]:65535"

	// maxGuideList is the room in a message for the URLs, with a comma after each.
	maxGuideList = maxParams - len(`{"msgType":"serviceGuideChange","urlList":[]}`) + 1
)

// An edition is the guide at one moment. Its URLs are listed when first needed,
// so that a load costs nothing for the fragments that were there before.
type edition struct {
	guide   *esg.Guide
	version uint64
	at      time.Time // by the broadcast's clock
	given   bool      // urls are those of SetGuideURLs

	listing      sync.Once
	urls         []a338.GuideURL
	since, until time.Time // while the same fragments are valid; zero for no bound
}

// validityTime returns the time by which to judge validity. A clock that was
// never set would hide the guide, so it gives the zero time, which hides nothing.
func validityTime(clock time.Time) time.Time {
	if clock.Year() < 2000 {
		return time.Time{}
	}
	return clock
}

func (e *edition) fragments() *catalog.Catalog {
	return (*catalog.Catalog)(e.guide).At(validityTime(e.at))
}

// list gives each valid fragment a URL, listed once for each of its services.
func (e *edition) list() {
	if e.given {
		return
	}
	fragments := e.fragments()
	e.since, e.until = fragments.Steady(e.at)
	e.urls = make([]a338.GuideURL, 0, fragments.Len())
	fragments.List(func(r *catalog.Record, globalIDs []string) {
		u := urlOf(r)
		if len(globalIDs) == 0 {
			e.urls = append(e.urls, u)
		}
		for _, u.Service = range globalIDs {
			e.urls = append(e.urls, u)
		}
	})
}

// holdsAt reports whether the URLs that were listed are also those at t.
func (e *edition) holdsAt(t time.Time) bool {
	if e.since.IsZero() && e.until.IsZero() {
		return true
	}
	return validityTime(t).IsZero() == validityTime(e.at).IsZero() &&
		!t.Before(e.since) && (e.until.IsZero() || t.Before(e.until))
}

// urlOf returns where r is served. The query changes with the text, so that a
// companion can tell what is new.
func urlOf(r *catalog.Record) a338.GuideURL {
	u := a338.GuideURL{
		Type: a338.GuideType(r.Kind.String()),
		URL:  fmt.Sprintf("%s%s/%s%s?v=%08x", guidePath, r.Kind, url.PathEscape(r.ID), fragmentSuffix, checksum(r.XML)),
	}
	if r.Kind == catalog.Content {
		u.Content = r.ID
	}
	return u
}

func checksum(text string) uint32 { return crc32.ChecksumIEEE([]byte(text)) }

// nearest returns those of the URLs that fit in room bytes: every Service, then
// every Schedule, then the Content that is shown nearest to t.
func (e *edition) nearest(t time.Time, base string, room int) []a338.GuideURL {
	const (
		serviceRank = iota
		scheduleRank
		onAirRank   // and one more for each second away
		untimedRank = math.MaxInt32 - 1
	)
	contentRanks := make(map[string]int)
	e.fragments().Showings(nil, func(s catalog.Showing) {
		away := max(0, s.Start.Unix()-t.Unix(), t.Unix()-s.Over().Unix())
		rank := int(min(onAirRank+away, untimedRank))
		if other, seen := contentRanks[s.ContentID]; !seen || rank < other {
			contentRanks[s.ContentID] = rank
		}
	})
	entries := make([]struct{ rank, size int }, len(e.urls))
	for i, u := range e.urls {
		rank, timed := contentRanks[u.Content]
		switch {
		case u.Type == a338.GuideService:
			rank = serviceRank
		case u.Type == a338.GuideSchedule:
			rank = scheduleRank
		case !timed:
			rank = untimedRank
		}
		entries[i].rank, entries[i].size = rank, encodedSize(u, base)
	}
	sizeUpTo := func(rank int) (size int64) {
		for _, entry := range entries {
			if entry.rank <= rank {
				size += int64(entry.size)
			}
		}
		return size
	}
	// All ranks before the last fit. The last gets the room that they leave.
	last := sort.Search(untimedRank, func(rank int) bool { return sizeUpTo(rank) > int64(room) })
	room -= int(sizeUpTo(last - 1))
	var urls []a338.GuideURL
	for i, entry := range entries {
		if entry.rank == last && entry.size <= room {
			room -= entry.size
		} else if entry.rank >= last {
			continue
		}
		urls = append(urls, e.urls[i])
	}
	return urls
}

// checkListable refuses a fragment whose URL alone would overfill a message.
func checkListable(r *catalog.Record) error {
	u := urlOf(r)
	if r.Kind == catalog.Service {
		u.Service = r.Services[0]
	}
	return checkFits([]a338.GuideURL{u})
}

func checkFits(urls []a338.GuideURL) error {
	if !fits(urls, longBase, maxGuideList) {
		return errLongGuide
	}
	return nil
}

var errLongGuide = fmt.Errorf("%w: the guide's URLs take more than %d bytes", jsonrpc.ErrTooLarge, maxGuideList)

// fits reports whether urls take at most room bytes. It reads no more than that.
func fits(urls []a338.GuideURL, base string, room int) bool {
	for _, u := range urls {
		room -= encodedSize(u, base)
		if room < 0 {
			return false
		}
	}
	return true
}

// encodedSize returns the most bytes that u and a comma take in JSON.
func encodedSize(u a338.GuideURL, base string) int {
	size := len(`{"sgType":"","sgUrl":""},`) + escapedSize(string(u.Type)) + escapedSize(u.URL)
	if isPath(u.URL) {
		size += escapedSize(base)
	}
	if u.Service != "" {
		size += len(`,"service":""`) + escapedSize(u.Service)
	}
	if u.Content != "" {
		size += len(`,"content":""`) + escapedSize(u.Content)
	}
	return size
}

func escapedSize(s string) int {
	size := len(s)
	for _, r := range s {
		switch {
		case r == '"', r == '\\':
			size++
		case r < ' ', r == '\u2028', r == '\u2029', r == utf8.RuneError:
			size += len(`\u0000`) - 1
		}
	}
	return size
}

func isPath(u string) bool { return strings.HasPrefix(u, "/") && !strings.HasPrefix(u, "//") }
