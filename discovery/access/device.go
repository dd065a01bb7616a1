package access

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"net/netip"
	"strings"
	"time"
	"unicode"

	"github.com/secondscreen/secondscreen/internal/httpurl"
)

// A companion puts these in its client's Header to introduce itself to a [Gate].
const (
	// SecretHeader holds a random text of at least 16 bytes, such as one from
	// [crypto/rand.Text], which the companion keeps. Use one for each TV, since
	// a TV that receives it could present it to another.
	SecretHeader = "Secondscreen-Secret" //nolint:gosec // the name of a header

	// NameHeader holds a name to show the viewer, in UTF-8.
	NameHeader = "Secondscreen-Name"
)

const (
	minSecret = 16 // bytes; a shorter secret could be guessed from its hash
	maxName   = 64 // characters
)

var (
	errShortSecret = errors.New(SecretHeader + " must be at least 16 bytes long")
	errNoIdentity  = errors.New(SecretHeader + " is required of a peer that has no IP address")
)

// A State is the viewer's answer about a device.
type State string

// The states of a device.
const (
	Pending State = "pending" // the viewer has not answered
	Allowed State = "allowed"
	Refused State = "refused"
)

// A Device is a companion, as a [Gate] knows it.
type Device struct {
	// ID is "secret:" and a hash of the device's [SecretHeader] or, if it sends
	// none, "address:" and its IP address, as in "address:192.0.2.7". It is the
	// same after a restart, and is safe to show, log and store.
	ID string

	// Name is the [NameHeader] of its first request, cut to 64 printable
	// characters. It may be empty, and anyone can claim any name.
	Name string

	// Addr is where its latest request came from.
	Addr netip.Addr

	// State is the viewer's answer, and Since is when it got that state.
	State State
	Since time.Time
}

// identify returns the ID, name and address of the sender of r.
func identify(r *http.Request) (Device, error) {
	d := Device{Name: printable(r.Header.Get(NameHeader)), Addr: httpurl.Peer(r)}
	switch secret := r.Header.Get(SecretHeader); {
	case len(secret) >= minSecret:
		sum := sha256.Sum256([]byte(secret))
		d.ID = "secret:" + hex.EncodeToString(sum[:16])
	case secret != "":
		return Device{}, errShortSecret
	case d.Addr.IsValid():
		d.ID = "address:" + d.Addr.String()
	default:
		return Device{}, errNoIdentity
	}
	return d, nil
}

// printable shortens a name, and drops the characters with which it could
// break out of its line in a prompt.
func printable(name string) string {
	var kept []rune
	for _, c := range name {
		if len(kept) == maxName {
			break
		}
		if unicode.IsPrint(c) {
			kept = append(kept, c)
		}
	}
	return strings.TrimSpace(string(kept))
}

type deviceKey struct{}

// DeviceID returns the ID of the allowed device that sent a request, given the
// request's context. It is empty if there is no gate or the device is not
// allowed, which [Policy.Authorize] and the handlers of a search can meet.
func DeviceID(ctx context.Context) string {
	id, _ := ctx.Value(deviceKey{}).(string)
	return id
}
