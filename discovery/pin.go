package discovery

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/secondscreen/secondscreen/internal/fetch"
)

// ErrPinMismatch reports a device that did not prove to hold the pinned key.
var ErrPinMismatch = errors.New("the device does not hold the pinned key")

// A Pin identifies a device by its key: it is the SHA-256 hash of its
// certificate's SubjectPublicKeyInfo. As text it is 64 hexadecimal digits.
type Pin [sha256.Size]byte

// PinOf returns the pin of a certificate, for the device to show to its user.
func PinOf(cert *x509.Certificate) Pin { return sha256.Sum256(cert.RawSubjectPublicKeyInfo) }

// FetchPin returns the pin of whoever answers at an https URL, such as the
// Location of a [Device] that could not be described for want of trust. It
// verifies nothing: have the user compare it with the pin that the device shows.
func FetchPin(ctx context.Context, location string) (Pin, error) {
	u, err := url.Parse(location)
	if err != nil || u.Scheme != "https" || u.Hostname() == "" {
		return Pin{}, fmt.Errorf("discovery: %q is not an https URL", location)
	}
	ctx, cancel := context.WithTimeout(ctx, fetch.Timeout)
	defer cancel()
	var pin Pin
	dialer := tls.Dialer{Config: trustByKey(func(got Pin) error {
		pin = got
		return nil
	})}
	conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "443")))
	if err != nil {
		return Pin{}, fmt.Errorf("discovery: fetch pin: %w", err)
	}
	conn.Close()
	return pin, nil
}

// HTTPClient returns a client, for any Config's HTTPClient field, that speaks
// only to the holder of the pinned key, whatever its address. Any other key,
// and any URL without TLS, is an error that matches [ErrPinMismatch].
func (p Pin) HTTPClient() *http.Client {
	transport := fetch.NewTransport()
	transport.TLSClientConfig = trustByKey(func(got Pin) error {
		if got != p {
			return fmt.Errorf("%w: its pin is %v", ErrPinMismatch, got)
		}
		return nil
	})
	return fetch.Client(&http.Client{Transport: tlsOnly{fetch.EndDials(transport)}, Timeout: fetch.Timeout})
}

// trustByKey returns a configuration in which check replaces the usual
// verification of authority, name and date.
func trustByKey(check func(Pin) error) *tls.Config {
	return &tls.Config{
		InsecureSkipVerify: true,
		VerifyConnection:   func(s tls.ConnectionState) error { return check(PinOf(s.PeerCertificates[0])) },
	}
}

type tlsOnly struct{ next http.RoundTripper }

func (t tlsOnly) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Scheme == "https" {
		return t.next.RoundTrip(r)
	}
	if r.Body != nil {
		r.Body.Close()
	}
	return nil, fmt.Errorf("%w: the URL is not encrypted", ErrPinMismatch)
}

// String returns p in hexadecimal.
func (p Pin) String() string { return hex.EncodeToString(p[:]) }

// MarshalText writes p as [Pin.String] does.
func (p Pin) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads 64 hexadecimal digits, with or without colons between them.
func (p *Pin) UnmarshalText(text []byte) error {
	sum, err := hex.DecodeString(strings.ReplaceAll(strings.TrimSpace(string(text)), ":", ""))
	if err != nil || len(sum) != len(p) {
		return fmt.Errorf("discovery: the pin %.100q is not 64 hexadecimal digits", text)
	}
	*p = Pin(sum)
	return nil
}
