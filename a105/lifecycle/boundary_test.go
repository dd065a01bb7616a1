package lifecycle

import (
	"strings"
	"testing"
)

func TestBoundary(t *testing.T) {
	b, err := NewBoundary("http://quiz.example/a/index.html",
		" https://cdn.example:8443/x\n", "http://[2001:db8::1]", "tag:quiz.example,2026:a/b")
	if err != nil {
		t.Fatal(err)
	}
	for u, want := range map[string]bool{
		"HTTP://Quiz.Example:080/b?c#d":      true,
		"https://cdn.example:8443":           true,
		"http://[2001:DB8::1]:80/":           true,
		"tag:quiz.example,2026:c":            true,
		"tag:quiz.example,2025:a/b":          false,
		"tag:quiz.example,2026":              false,
		"https://quiz.example/":              false,
		"https://cdn.example/x":              false,
		"http://quiz.example:65616/":         false,
		"http://www.quiz.example/":           false,
		"http://quİz.example/":               false,
		"http://quiz.example.other.example/": false,
		"http://quiz.example@other.example/": false,
		`http://other.example\@quiz.example`: false,
		"ftp://quiz.example:80/":             false,
		"//quiz.example/":                    false,
		"":                                   false,
	} {
		if b.Contains(u) != want || (Boundary{}).Contains(u) {
			t.Errorf("Contains(%q) = %t, want %t", u, b.Contains(u), want)
		}
	}
}

func TestBoundaryKeepsGoodOrigins(t *testing.T) {
	b, err := NewBoundary("http://quiz.example", "file:///etc", "https://cdn.example")
	if err == nil || !strings.Contains(err.Error(), "file:///etc") {
		t.Errorf("error %v does not name the URL", err)
	}
	if !b.Contains("https://cdn.example/x") || b.Contains("file:///etc") {
		t.Errorf("got %v", b)
	}
}

func FuzzBoundary(f *testing.F) {
	f.Add("http://quiz.example:80/a")
	f.Add("tag:quiz.example,2026:a")
	f.Fuzz(func(t *testing.T, u string) {
		if b, err := NewBoundary(u); b.Contains(u) != (err == nil) {
			t.Errorf("%q: contained %t, error %v", u, b.Contains(u), err)
		}
	})
}
