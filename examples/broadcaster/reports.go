package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"time"

	cdm "github.com/secondscreen/secondscreen/a105/usage"
)

// collectReports serves /usage, and keeps each report as a file in dir.
func collectReports(mux *http.ServeMux, dir string, log *slog.Logger) error {
	if dir == "" {
		return nil
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return fmt.Errorf("-reports: %w", err)
	}
	mux.Handle("/usage", cdm.NewCollector(func(_ *http.Request, m *cdm.Message) error {
		err := keepReport(dir, m)
		if err != nil {
			log.Warn("a usage report was not kept", "err", err)
		}
		return err
	}))
	return nil
}

// keepReport writes JSON, which unlike Marshal takes a report with faults. It
// syncs, since the receiver erases its copy once this returns.
func keepReport(dir string, m *cdm.Message) error {
	f, err := os.CreateTemp(dir, time.Now().UTC().Format("20060102T150405Z")+"-*.json")
	if err != nil {
		return err
	}
	if err := errors.Join(json.NewEncoder(f).Encode(m), f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}
