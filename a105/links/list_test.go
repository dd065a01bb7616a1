package links

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/rig/storetest"
	"github.com/secondscreen/secondscreen/internal/store"
)

const bare = `<LinkMetadata url="http://xbc.example/"/>`

func TestAddLinkResults(t *testing.T) {
	l := must(NewList(ListConfig{MaxLinks: 1}))
	const uri = "https://xbc.example/a"
	for _, c := range []struct {
		uri, metadata string
		want          Result
	}{
		{"", bare, 1},
		{"/a", bare, 1},
		{"javascript:go()", bare, 1},
		{"http://xbc.example/a b", bare, 1},
		{uri + strings.Repeat("a", maxURL), bare, 1},
		{uri, "", 2},
		{uri, "<LinkMetadata/>", 2},
		{uri, `<Link url="http://a.example"/>`, 2},
		{uri, `<LinkMetadata url="http://a.example" majChanNum="65536"/>`, 2},
		{uri, `<LinkMetadata url="http://a.example"><Icon/></LinkMetadata>`, 2},
		{uri, `<LinkMetadata url="http://a.example"><Icon source="file:///a"/></LinkMetadata>`, 2},
		{uri, bare + strings.Repeat(" ", maxMetadata), 2},
		{uri, `<LinkMetadata url="http://a.example"><Icon source="a.png"/></LinkMetadata>`, 0},
		{uri + "b", bare, 3},
		{uri, bare, 0}, // replacing needs no room
	} {
		if got, err := l.AddLink(c.uri, c.metadata); got != c.want || (err == nil) != (got == Added) {
			t.Errorf("AddLink(%.40q, %.80q) = %d, %v; want %d", c.uri, c.metadata, got, err, c.want)
		}
	}
	same(t, len(l.All()), 1)
	same(t, l.All()[0].Metadata, Metadata{URL: uri, Title: uri})
}

func TestLinksExpireAndAreRemoved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg := ListConfig{Store: store.Memory(), MaxLinks: 1}
		l := must(NewList(cfg))
		must(l.AddLink("http://old.example", `<LinkMetadata url="http://old.example" expiration="2000-01-01T01:00:00Z"/>`))
		same(t, l.All()[0].Saved, time.Now())
		time.Sleep(time.Hour)
		same(t, len(l.All()), 1)
		time.Sleep(time.Nanosecond)
		same(t, len(l.All())+len(must(NewList(cfg)).All()), 0)

		must(l.AddLink("http://new.example", bare))
		same(t, strings.Contains(string(must(cfg.Store.Load(listName))), "old.example"), false)
		check(t, l.Remove("http://new.example"))
		same(t, len(must(NewList(cfg)).All()), 0)
	})
}

type unwritable struct{ Store }

func (unwritable) Save(string, []byte) error { return errors.ErrUnsupported }

func TestFailedWriteChangesNothing(t *testing.T) {
	s := store.Memory()
	check(t, s.Save(listName, sample("v1/"+listName)))
	l := must(NewList(ListConfig{Store: unwritable{s}}))
	if result, err := l.AddLink("http://a.example", bare); result != TooMany || !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("AddLink: %d, %v", result, err)
	}
	wantError(t, l.Remove(recipes.URL), errors.ErrUnsupported)
	same(t, len(l.All()), 1)
}

// A store of the application's own may quote its address.
type damagedRemote struct{ Store }

func (s damagedRemote) Load(name string) ([]byte, error) {
	if name != listName {
		return s.Store.Load(name)
	}
	return nil, fmt.Errorf("https://me:hunter2@store.example/links?key=hunter2: %w", ErrDamaged)
}

func TestLogIsMasked(t *testing.T) {
	var log strings.Builder
	must(NewList(ListConfig{Store: damagedRemote{store.Memory()}, Logger: slog.New(slog.NewTextHandler(&log, nil))}))
	if !strings.Contains(log.String(), "store.example") || strings.Contains(log.String(), "hunter2") {
		t.Errorf("logged %q", log.String())
	}
}

func TestDamagedAndNewerLists(t *testing.T) {
	s := store.Memory()
	check(t, store.SaveJSON(s, listName, 1, []Link{{Metadata: Metadata{URL: "secret"}}}))
	var log strings.Builder
	same(t, len(must(NewList(ListConfig{Store: s, Logger: slog.New(slog.NewTextHandler(&log, nil))})).All()), 0)
	if !strings.Contains(log.String(), "set aside") || strings.Contains(log.String(), "secret") {
		t.Errorf("logged %q", log.String())
	}
	check(t, store.SaveJSON(s, listName, listVersion+1, 0))
	_, err := NewList(ListConfig{Store: s})
	wantError(t, err, ErrNewer)
}

func TestListSurvivesKill(t *testing.T) {
	open := func(dir string) *List { return must(NewList(ListConfig{Store: DirStore(dir), MaxLinks: 1 << 20})) }
	uri := func(n int) string { return fmt.Sprint("http://xbc.example/", n) }
	storetest.Kill(t, func(dir string) func(int) error {
		l := open(dir)
		return func(n int) error {
			_, err := l.AddLink(uri(n), bare)
			return err
		}
	}, func(dir string, acknowledged int) {
		all := open(dir).All()
		if len(all) < acknowledged {
			t.Fatalf("%d links of %d", len(all), acknowledged)
		}
		for i, link := range all {
			same(t, link.URL, uri(i+1))
		}
	})
}
