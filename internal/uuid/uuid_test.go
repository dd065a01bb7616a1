package uuid

import (
	"regexp"
	"strings"
	"testing"
)

func TestNewIsRandomVersion4(t *testing.T) {
	form := regexp.MustCompile(`^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`)
	seen := make(map[string]bool)
	for range 100 {
		id := New()
		if !form.MatchString(id) || seen[id] {
			t.Fatalf("New() = %q, malformed or repeated", id)
		}
		seen[id] = true
		if got, err := Parse("UUID:" + strings.ToUpper(id)); got != id {
			t.Fatalf("Parse = %q, %v; want %q", got, err, id)
		}
	}
}

func TestParseRefusesOtherForms(t *testing.T) {
	for _, s := range []string{"", "tv", strings.Repeat("a", 32), "0123456-789ab-cdef-0123-456789abcdef", "g1234567-89ab-cdef-0123-456789abcdef"} {
		if got, err := Parse(s); err == nil {
			t.Errorf("Parse(%q) = %q, want an error", s, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("uuid:01234567-89AB-cdef-0123-456789abcdef")
	f.Fuzz(func(t *testing.T, s string) {
		if id, err := Parse(s); err == nil && (len(id) != 36 || !strings.HasSuffix(strings.ToLower(s), id)) {
			t.Errorf("Parse(%q) = %q", s, id)
		}
	})
}
