package links

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/storetest"
)

func FuzzStoredLinks(f *testing.F) {
	storetest.Fuzz(f, listName, "testdata/v1/a105-links.json", func(t *testing.T, s Store) {
		list := must(NewList(ListConfig{Store: s}))
		for _, link := range list.All() {
			if _, err := link.Marshal(); err != nil {
				t.Errorf("a stored link cannot be written: %v", err)
			}
			if err := list.Remove(link.URL); err != nil {
				t.Errorf("a stored link cannot be removed: %v", err)
			}
		}
		same(t, len(list.All()), 0)
	})
}

func FuzzStoredApps(f *testing.F) {
	storetest.Fuzz(f, indexName, "testdata/v1/a105-apps.json", func(t *testing.T, s Store) {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, indexName), must(s.Load(indexName)), 0o600); err != nil {
			t.Fatal(err)
		}
		apps := must(NewApps(AppsConfig{Dir: dir}))
		for _, app := range apps.All() {
			if _, err := apps.Open(app.ID); !errors.Is(err, ErrDamaged) {
				t.Errorf("an application with no archive: %v", err)
			}
		}
	})
}
