package pdi_test

import (
	"testing"

	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/internal/rig/storetest"
)

func FuzzStoredTables(f *testing.F) {
	storetest.Fuzz(f, "a105-pdi.json", "testdata/store-v1.json", func(t *testing.T, storage pdi.Store) {
		s, err := pdi.NewProfile(pdi.ProfileConfig{Store: storage})
		if err != nil {
			t.Fatal(err)
		}
		for _, table := range s.Tables() {
			for _, q := range table.Questions {
				if _, err := s.GetPDI(q.ID); err != nil {
					t.Errorf("a stored question cannot be read: %v", err)
				}
			}
			if err := s.RemoveTable(table.ID); err != nil {
				t.Errorf("a stored table cannot be removed: %v", err)
			}
		}
	})
}
