package launcher

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func advertisedUUID(t *testing.T, cfg Config) string {
	t.Helper()
	return strings.TrimPrefix(newLauncher(t, cfg).Advertisements()[2].USN, "uuid:")
}

func TestLauncherKeepsItsUUID(t *testing.T) {
	s := DirStore(t.TempDir())
	if first, second := advertisedUUID(t, Config{Store: s}), advertisedUUID(t, Config{Store: s}); first != second {
		t.Errorf("%s became %s", first, second)
	}
	for _, cfg := range []Config{{Store: s, UUID: phoneID}, {Store: s}} {
		if got := advertisedUUID(t, cfg); got != phoneID {
			t.Errorf("the configured UUID became %s", got)
		}
	}
	if _, err := New(Config{Store: DirStore("store_test.go")}); err == nil {
		t.Error("a store that cannot be read is no error")
	}
}

// Every release must open this sample, so never change it.
func TestStoredLauncherOpens(t *testing.T) {
	sample, err := os.ReadFile("testdata/launcher-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		name, file, keptAs, logged string
	}{
		{"sound", string(sample), documentName, ""},
		{"damaged", string(sample[:30]), documentName + ".damaged-1", "damaged"},
		{"newer", `{"version":2}`, documentName, "later release"},
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, documentName), []byte(c.file), 0o600); err != nil {
			t.Fatal(err)
		}
		var log bytes.Buffer
		id := advertisedUUID(t, Config{Store: DirStore(dir), Logger: slog.New(slog.NewTextHandler(&log, nil))})
		if (id == "5d1f0c3a-8e27-4b64-a9d0-7c3e6f2b1a58") != (c.name == "sound") || !strings.Contains(log.String(), c.logged) {
			t.Errorf("%s: UUID %s, log %q", c.name, id, &log)
		}
		if kept, _ := os.ReadFile(filepath.Join(dir, c.keptAs)); string(kept) != c.file {
			t.Errorf("%s: the file became %q", c.name, kept)
		}
	}
}
