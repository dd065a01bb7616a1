// Package testenv gives tests their surroundings: the corpus, the loopback
// interface, and a multicast group of their own.
package testenv

import (
	"context"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// patience is how long a test waits for what should happen at once. It is long
// so that a busy machine fails no test.
const patience = 30 * time.Second

// Context returns a context that ends with the test, or when the test has
// evidently hung.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

// CorpusFiles returns the corpus files that match a slash-separated glob, and
// fails if there are none. It skips the test when there is no corpus.
func CorpusFiles(t testing.TB, glob string) []string {
	t.Helper()
	dir := os.Getenv("SECONDSCREEN_CORPUS")
	if dir == "" {
		t.Skip("SECONDSCREEN_CORPUS is not set")
	}
	files, err := filepath.Glob(filepath.Join(dir, filepath.FromSlash(glob)))
	if err != nil || len(files) == 0 {
		t.Fatalf("no corpus file matches %s (%v)", glob, err)
	}
	return files
}

// Corpus returns the bytes of one corpus file, as [CorpusFiles] finds it.
func Corpus(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(CorpusFiles(t, name)[0])
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Loopback returns the name of the loopback interface.
func Loopback(t testing.TB) string {
	t.Helper()
	interfaces, err := net.Interfaces()
	if err != nil {
		t.Fatal(err)
	}
	for _, ifi := range interfaces {
		if ifi.Flags&net.FlagLoopback != 0 {
			return ifi.Name
		}
	}
	t.Fatal("this machine has no loopback interface")
	return ""
}

// Group returns the SSDP group with a port that is free now, so that tests
// running side by side do not discover one another.
func Group(t testing.TB) netip.AddrPort {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	port := netip.MustParseAddrPort(conn.LocalAddr().String()).Port()
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{239, 255, 255, 250}), port)
}
