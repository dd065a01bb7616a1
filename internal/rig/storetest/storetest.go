// Package storetest fuzzes the readers of stored documents.
package storetest

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/store"
)

// Fuzz calls open with stores in which the named document is a variation of the
// sample file. Each has the right checksum, so that it reaches its reader.
func Fuzz(f *testing.F, name, sample string, open func(*testing.T, secondscreen.Store)) {
	f.Helper()
	var seed struct {
		Version int
		Data    json.RawMessage
	}
	file, err := os.ReadFile(sample)
	if err == nil {
		err = json.Unmarshal(file, &seed)
	}
	if err != nil {
		f.Fatal(err)
	}
	f.Add([]byte(seed.Data))
	f.Fuzz(func(t *testing.T, data []byte) {
		if s := store.Memory(); store.SaveJSON(s, name, seed.Version, json.RawMessage(data)) == nil {
			open(t, s)
		}
	})
}
