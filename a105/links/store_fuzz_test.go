package links

import (
	"testing"

	"github.com/secondscreen/secondscreen/internal/store/storetest"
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
