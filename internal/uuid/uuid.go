// Package uuid makes and reads UUIDs in the text form of RFC 9562.
package uuid

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strings"
)

// New returns a random (version 4) UUID. It cannot be guessed.
func New() string {
	var b [16]byte
	rand.Read(b[:])
	b[6] = b[6]&0x0f | 0x40
	b[8] = b[8]&0x3f | 0x80
	return format(b[:])
}

// Parse returns the UUID in s in lower case, without any "uuid:" prefix.
func Parse(s string) (string, error) {
	text := strings.TrimPrefix(strings.ToLower(s), "uuid:")
	b, err := hex.DecodeString(strings.ReplaceAll(text, "-", ""))
	if err != nil || len(b) != 16 || format(b) != text {
		return "", fmt.Errorf("%q is not a UUID (8-4-4-4-12 hex digits)", s)
	}
	return text, nil
}

func format(b []byte) string {
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}
