package discovery_test

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/discovery"
)

func TestPinnedClientTrustsOneKey(t *testing.T) {
	cert, err := discovery.SelfSignedCertificate("tv.example", "192.0.2.1")
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(cert.Leaf.VerifyHostname("tv.example"), cert.Leaf.VerifyHostname("192.0.2.1")); err != nil {
		t.Error(err)
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<root><device><friendlyName>TV</friendlyName></device></root>`)
	}))
	server.TLS = &tls.Config{Certificates: []tls.Certificate{cert}}
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()

	pin, err := discovery.FetchPin(t.Context(), server.URL)
	key, _ := x509.MarshalPKIXPublicKey(cert.Leaf.PublicKey)
	if err != nil || pin != sha256.Sum256(key) {
		t.Fatalf("FetchPin = %v, %v", pin, err)
	}
	describe := func(location string, client *http.Client) error {
		_, err := discovery.Describe(t.Context(), location, &discovery.Config{HTTPClient: client})
		return err
	}
	if err := describe(server.URL, pin.HTTPClient()); err != nil {
		t.Errorf("with the pin: %v", err)
	}
	if err := describe(server.URL, nil); !errors.As(err, new(*tls.CertificateVerificationError)) {
		t.Errorf("with no pin: %v", err)
	}
	if err := describe(server.URL, discovery.Pin{1}.HTTPClient()); !errors.Is(err, discovery.ErrPinMismatch) {
		t.Errorf("with another pin: %v", err)
	}
	plain := strings.Replace(server.URL, "https", "http", 1)
	if err := describe(plain, pin.HTTPClient()); !errors.Is(err, discovery.ErrPinMismatch) {
		t.Errorf("without TLS: %v", err)
	}
	if _, err := discovery.FetchPin(t.Context(), plain); err == nil {
		t.Error("FetchPin took a URL without TLS")
	}
}

func TestPinAsText(t *testing.T) {
	var pin discovery.Pin
	if err := pin.UnmarshalText([]byte("AB" + strings.Repeat(":00", 31))); err != nil || pin != (discovery.Pin{0xAB}) {
		t.Errorf("read %v, %v", pin, err)
	}
	if text, _ := pin.MarshalText(); string(text) != "ab"+strings.Repeat("0", 62) {
		t.Errorf("wrote %s", text)
	}
	for _, text := range []string{"", "abcd", strings.Repeat("g", 64)} {
		if pin.UnmarshalText([]byte(text)) == nil {
			t.Errorf("read %q", text)
		}
	}
}

func FuzzPin(f *testing.F) {
	f.Add(strings.Repeat("aB:", 31) + "00")
	f.Fuzz(func(t *testing.T, text string) {
		var pin discovery.Pin
		want := strings.ToLower(strings.ReplaceAll(strings.TrimSpace(text), ":", ""))
		if err := pin.UnmarshalText([]byte(text)); err != nil {
			want = discovery.Pin{}.String()
		}
		if pin.String() != want {
			t.Errorf("%q was read as %v", text, pin)
		}
	})
}
