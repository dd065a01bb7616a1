package cache_test

import (
	"archive/zip"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105/cache"
	"github.com/secondscreen/secondscreen/a105/links"
)

const widgetConfig = `<widget xmlns="http://www.w3.org/ns/widgets"><content src="pages/go on.html"/></widget>`

func zipped(t *testing.T, namesAndBodies ...string) string {
	var b strings.Builder
	z := zip.NewWriter(&b)
	for i := 0; i < len(namesAndBodies); i += 2 {
		w, err := z.Create(namesAndBodies[i])
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprint(w, namesAndBodies[i+1])
	}
	if err := z.Close(); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestZippedApplication(t *testing.T) {
	archive := zipped(t, "config.xml", widgetConfig, "pages/", "", "pages/go on.html", "hello",
		"style.css", "p{}", "text", "yes", "locales/fr/text", "oui", "locales/de/text", "ja")
	for _, files := range []carousel{nil, {site + "quiz.wgt?v=1": archive}} {
		withRig(t, cache.Config{Files: files, Offline: files != nil, Languages: []string{"fr-CA", "de"}}, func(r *rig) {
			r.serve("quiz.wgt", archive)
			r.load("e1", 1, tdo(1, "", "quiz.wgt?v=1", ""))
			r.goDown()
			const folder = "quiz.wgt/~a798de8ee75aeb55/"
			if start := r.launch("e1", 1, "quiz.wgt?v=1"); start != site+folder+"pages/go%20on.html" {
				r.Errorf("starts at %s", start)
			}
			r.wantBody(folder+"pages/go%20on.html", "hello")
			r.wantBody(folder+"text?x=1", "oui")
			r.wantBody("quiz.wgt?v=1", archive) // for a phone that unpacks it itself
			if got := r.get(folder + "style.css").Header().Get("Content-Type"); !strings.HasPrefix(got, "text/css") {
				r.Errorf("a style sheet is %s", got)
			}
		})
	}
}

func TestBadArchiveIsNotLaunched(t *testing.T) {
	good := []string{"config.xml", widgetConfig, "index.html", "hello"}
	for want, archive := range map[error]string{
		zip.ErrInsecurePath: zipped(t, append(good, "../index.html", "")...),
		zip.ErrFormat:       zipped(t, good...)[:100],
		links.ErrTooLarge:   zipped(t, append(good, "padding", strings.Repeat("x", 50_000))...),
	} {
		withRig(t, cache.Config{Size: 100_000}, func(r *rig) {
			r.serve("quiz.wgt", archive)
			r.load("e1", 1, tdo(1, "", "quiz.wgt", ""))
			if _, err := r.cache.StartURL(r.Context(), site+"quiz.wgt"); !errors.Is(err, want) {
				r.Errorf("got %v, want %v", err, want)
			}
			r.serve("quiz.wgt", zipped(t, good...))
			r.launch("e1", 1, "quiz.wgt")
			r.wantBody("quiz.wgt/index.html", "hello")
		})
	}
}

func TestArchivesThatDifferInTheirQueryStayApart(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.server(func() {
			r.special["get"] = func(w http.ResponseWriter, req *http.Request) {
				fmt.Fprint(w, zipped(t, "config.xml", "<widget/>", "index.html", req.URL.RawQuery))
			}
		})
		r.load("e1", 1, tdo(1, "", "get?quiz", ""), tdo(2, "", "get?advert", ""))
		quiz, advert := r.launch("e1", 1, "get?quiz"), r.launch("e1", 2, "get?advert")
		r.wantBody(strings.TrimPrefix(advert, site), "advert")
		r.fire("e1", 1, exec)
		r.fire("e1", 2, prep)
		synctest.Wait()
		r.wantBody(strings.TrimPrefix(quiz, site), "quiz")
	})
}

func TestOversizedArchiveIsFetchedOnce(t *testing.T) {
	withRig(t, cache.Config{Size: 100_000}, func(r *rig) {
		r.serve("quiz.wgt", zipped(t, "config.xml", "<widget/>", "index.html", strings.Repeat("x", 50_000)))
		r.load("e1", 1, tdo(1, "", "quiz.wgt", ""))
		time.Sleep(time.Hour)
		r.wantRequests("quiz.wgt")
	})
}

func TestLaunchTriesAgainWhileContentIsStillComing(t *testing.T) {
	withRig(t, cache.Config{}, func(r *rig) {
		r.server(func() {
			r.special["film"] = func(_ http.ResponseWriter, req *http.Request) { <-req.Context().Done() }
		})
		r.serve("quiz.wgt", "PK\x03\x04 cut short")
		r.load("e1", 1, tdo(1, "", "quiz.wgt", "<ContentItem><URL>film</URL></ContentItem>"))
		synctest.Wait()
		r.serve("quiz.wgt", zipped(t, "config.xml", widgetConfig, "index.html", "hello"))
		r.launch("e1", 1, "quiz.wgt")
		r.wantBody("quiz.wgt/index.html", "hello")
	})
}
