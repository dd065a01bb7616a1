// Package refusal is the wire form of a device's answer to a companion that it
// does not admit: status 403, with a header that says whether to ask again.
package refusal

import (
	"errors"
	"net/http"
)

// Header holds "pending" or "refused". The value "allowed" marks a 403 that is
// about what was asked for, and not about who asked.
const Header = "Secondscreen-Access"

// The package access exports and documents these errors.
var (
	ErrPending = errors.New("waiting for the viewer")
	ErrRefused = errors.New("refused by the device")
)

// Write answers "pending" if err matches [ErrPending], and otherwise "refused".
// It never shows the text of err.
func Write(w http.ResponseWriter, err error) {
	state, text := "refused", "not authorized"
	if errors.Is(err, ErrPending) {
		state, text = "pending", ErrPending.Error()
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Set(Header, state)
	w.Header().Add("Access-Control-Expose-Headers", Header) // so that a web page can read it
	w.Header().Set("Cache-Control", "no-store")
	http.Error(w, text, http.StatusForbidden)
}

// Of returns [ErrPending] or [ErrRefused] if resp is such an answer, and
// otherwise nil, as it does for a nil resp. A 403 without the header, which is
// all that other devices send, is ErrRefused. Of does not read the body.
func Of(resp *http.Response) error {
	if resp == nil || resp.StatusCode != http.StatusForbidden {
		return nil
	}
	switch resp.Header.Get(Header) {
	case "pending":
		return ErrPending
	case "allowed":
		return nil
	}
	return ErrRefused
}
