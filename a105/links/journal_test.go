package links

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/storetest"
)

func addLinks(t *testing.T, l *List, n int) {
	t.Helper()
	for i := range n {
		_, err := l.AddLink(fmt.Sprintf("http://xbc.example/%d/", i), `<LinkMetadata url="http://xbc.example/"/>`)
		check(t, err)
	}
}

func TestVersion1LinksMigrate(t *testing.T) {
	s := storetest.Watch(t, "testdata/v1/"+listName)
	l := must(NewList(ListConfig{Store: s}))
	old := l.All()
	addLinks(t, l, 60)
	got := must(NewList(ListConfig{Store: s})).All()
	same(t, len(got), len(old)+60)
	same(t, len(old) > 0 && reflect.DeepEqual(got[:len(old)], old), true)

	const last = "http://xbc.example/59/"
	same(t, fmt.Sprint(s.Find(last)), "[a105-links-1.json]")
	check(t, l.Remove(last))
	same(t, len(s.Find(last)), 0)
}

func TestVersion2LinksOpen(t *testing.T) {
	got := must(NewList(ListConfig{Store: storetest.Watch(t, "testdata/v2/*")})).All()
	same(t, len(got), 45)
	for i, link := range got {
		same(t, link.URL, fmt.Sprintf("http://xbc.example/%d/", i))
	}
}

func TestRepeatedInstallWritesNothing(t *testing.T) {
	dir := t.TempDir()
	apps := must(NewApps(AppsConfig{Dir: dir}))
	install := func() string { return must(apps.Install("http://xbc.example/quiz.wgt", sample("quiz.wgt"))).File }
	file := install()
	for _, name := range []string{file, indexName} {
		before := must(os.Stat(filepath.Join(dir, name)))
		install()
		same(t, os.SameFile(before, must(os.Stat(filepath.Join(dir, name)))), true)
	}
	check(t, os.WriteFile(filepath.Join(dir, file), []byte("damaged"), 0o600))
	install()
	same(t, string(must(os.ReadFile(filepath.Join(dir, file)))), string(sample("quiz.wgt")))
}
