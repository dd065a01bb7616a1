package store

import (
	"cmp"
	"errors"
	"io/fs"
	"log/slog"

	"github.com/secondscreen/secondscreen/internal/uuid"
)

const identityVersion = 1

type identity struct {
	UUID string `json:"uuid"`
}

// UUID returns the UUID of a device and keeps it in the named document of s,
// which may be nil. It prefers configured, then the stored one, then a new one.
//
// Only a malformed configured UUID and a store that cannot be read are errors.
// After any other trouble the device still works, so that is logged.
func UUID(s Store, name, configured string, log *slog.Logger) (string, error) {
	if s == nil {
		return uuid.Parse(cmp.Or(configured, uuid.New()))
	}
	stored, loadErr := loadUUID(s, name)
	switch {
	case errors.Is(loadErr, ErrDamaged), errors.Is(loadErr, ErrNewer):
		log.Warn("starting without the stored UUID", "err", loadErr)
	case loadErr != nil && !errors.Is(loadErr, fs.ErrNotExist):
		return "", loadErr
	}
	id, err := uuid.Parse(cmp.Or(configured, stored, uuid.New()))
	if err != nil || id == stored || errors.Is(loadErr, ErrNewer) {
		return id, err
	}
	if err := SaveJSON(s, name, identityVersion, identity{id}); err != nil {
		log.Warn("UUID not saved", "err", err)
	}
	return id, nil
}

func loadUUID(s Store, name string) (string, error) {
	var doc identity
	if err := LoadJSON(s, name, identityVersion, &doc); err != nil {
		return "", err
	}
	id, err := uuid.Parse(doc.UUID)
	if err != nil {
		return "", SetAside(s, name, "its uuid is not valid")
	}
	return id, nil
}
