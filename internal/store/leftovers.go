package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// EraseLeftovers erases those copies of the document and its pages whose content
// matches: the ones that were set aside, and the ones of an interrupted save.
func (j *Journal) EraseLeftovers(match func([]byte) bool) error {
	var err error
	if d, ok := j.store.(*dir); ok {
		err = d.removeLeftovers(strings.TrimSuffix(j.name, ".json"), match)
	} else {
		err = j.emptyLeftovers(match)
	}
	if err != nil {
		return fmt.Errorf("erase the copies of %s: %w", j.name, err)
	}
	return nil
}

func (d *dir) removeLeftovers(prefix string, match func([]byte) bool) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	entries, err := os.ReadDir(d.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, e := range entries {
		document, suffix, _ := strings.Cut(e.Name(), ".json")
		if strings.TrimRight(document, "-0123456789") != prefix ||
			suffix != temporarySuffix && !strings.HasPrefix(suffix, asideSuffix) {
			continue
		}
		data, failure := d.Load(e.Name())
		if failure != nil || match(data) { // What cannot be read may be a match.
			err = errors.Join(err, os.Remove(filepath.Join(d.path, e.Name())), SyncDir(d.path))
		}
	}
	return err
}

// emptyLeftovers is for a Store that can neither list nor delete. It looks under
// the names that [Dir] would use, and saves nothing over each match.
func (j *Journal) emptyLeftovers(match func([]byte) bool) (err error) {
	visit := func(name string) (found bool) {
		data, failure := j.store.Load(name)
		if failure == nil && len(data) > 0 && match(data) {
			err = errors.Join(err, j.store.Save(name, []byte{}))
		} else if !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
		return failure == nil
	}
	// The document and the page after it may both be missing.
	for page, name, missing := 0, j.name, 0; missing < 3; page, name = page+1, j.pageName(page+1) {
		visit(name + temporarySuffix)
		copies := 0
		for visit(asideName(name, copies+1)) {
			copies++
		}
		if _, failure := j.store.Load(name); failure == nil || copies > 0 {
			missing = 0
		} else {
			missing++
		}
	}
	return err
}
