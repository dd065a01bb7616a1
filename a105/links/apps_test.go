package links

import (
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/storetest"
)

const quizURL = "http://xbc.example/quiz.wgt"

func names(dir string) []string { return must(fs.Glob(os.DirFS(dir), "*")) }

func page(a *Apps, id string) string {
	return string(must(fs.ReadFile(must(a.Open(id)), "index.html")))
}

func TestInstallUpdateRemove(t *testing.T) {
	cfg := AppsConfig{Dir: t.TempDir(), MaxApps: 2, MaxBytes: 2000, Languages: []string{"fr"}}
	a := must(NewApps(cfg))
	must(a.Install(quizURL, widget("quiz", "one")))
	must(a.Install(quizURL, pack([]string{"config.xml", "<widget/>", "index.html", "hello", "locales/fr/index.html", "salut"})))
	must(a.Install(quizURL+"?v=2", widget("quiz", "two")))

	_, err := a.Install("http://other.example/quiz.wgt", widget("quiz", "three"))
	wantError(t, err, fs.ErrExist)
	_, err = a.Install(quizURL, widget("third", ""))
	wantError(t, err, ErrFull)
	_, err = a.Install(quizURL, widget("quiz", string(make([]byte, 1500))))
	wantError(t, err, ErrFull)
	same(t, len(names(cfg.Dir)), 3)

	a = must(NewApps(cfg))
	same(t, []string{page(a, "quiz"), page(a, quizURL)}, []string{"two", "salut"})
	check(t, a.Remove("quiz"))
	check(t, a.Remove(quizURL))
	_, err = a.Open("quiz")
	wantError(t, err, fs.ErrNotExist)
	same(t, names(cfg.Dir), []string{indexName})
}

func TestDownloadApp(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		switch r.URL.Path {
		case "/latest":
			http.Redirect(w, r, "/quiz.wgt", http.StatusFound)
		case "/quiz.wgt":
			_, _ = w.Write(widget("quiz", "one"))
		default:
			http.NotFound(w, r)
		}
	}))
	defer server.Close()

	_, err := must(NewApps(AppsConfig{Dir: t.TempDir()})).Download(t.Context(), server.URL+"/latest")
	wantError(t, err, ErrRefused)
	same(t, requests.Load(), int32(0))

	a := must(NewApps(AppsConfig{Dir: t.TempDir(), AllowAddr: netip.Addr.IsLoopback}))
	same(t, page(a, must(a.Download(t.Context(), server.URL+"/latest")).ID), "one")
	for _, uri := range []string{server.URL + "/gone", "quiz.wgt"} {
		_, err = a.Download(t.Context(), uri)
		wantError(t, err, nil)
	}
}

func TestDamagedApps(t *testing.T) {
	cfg := AppsConfig{Dir: t.TempDir()}
	write := func(name string) { check(t, os.WriteFile(filepath.Join(cfg.Dir, name), []byte("{"), 0o600)) }
	a := must(NewApps(cfg))
	file := must(a.Install(quizURL, widget("quiz", "one"))).File
	write(file + ".tmp")
	a = must(NewApps(cfg))
	same(t, names(cfg.Dir), []string{file, indexName})

	write(file)
	for range 2 {
		_, err := a.Open("quiz")
		wantError(t, err, ErrDamaged)
	}
	must(a.Install(quizURL, widget("quiz", "one")))
	same(t, page(a, "quiz"), "one")

	write(indexName)
	same(t, len(must(NewApps(cfg)).All()), 0)
	same(t, names(cfg.Dir), []string{file + ".damaged-1", file + ".damaged-2", indexName + ".damaged-1"})
}

func TestStoredSamplesOpen(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	same(t, must(NewList(ListConfig{Store: DirStore(dir)})).All()[0].Metadata, recipes)
	a := must(NewApps(AppsConfig{Dir: dir}))
	same(t, a.All()[0].Widget, Widget{ID: "urn:xbc:quiz", Start: "index.html"})
	same(t, page(a, "urn:xbc:quiz"), "<h1>Quiz</h1>")
}

func TestAppsSurviveKill(t *testing.T) {
	storetest.Kill(t, func(dir string) func(int) error {
		a := must(NewApps(AppsConfig{Dir: dir}))
		return func(n int) error {
			_, err := a.Install(quizURL, widget("quiz", fmt.Sprint(n)))
			return err
		}
	}, func(dir string, acknowledged int) {
		a := must(NewApps(AppsConfig{Dir: dir}))
		if acknowledged == 0 && len(a.All()) == 0 {
			return
		}
		if n := must(strconv.Atoi(page(a, "quiz"))); n != acknowledged && n != acknowledged+1 {
			t.Errorf("version %d after %d", n, acknowledged)
		}
		same(t, len(must(filepath.Glob(filepath.Join(dir, "a105-app-*")))), 1)
	})
}
