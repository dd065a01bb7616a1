package links

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"
	"unicode"
)

const (
	maxArchive  = 32 << 20
	maxExpanded = 128 << 20
	maxEntries  = 10_000
	maxPath     = 1024
)

// ErrTooLarge reports an archive past a limit: 32 MiB as it stands, 128 MiB
// expanded, or 10,000 entries.
var ErrTooLarge = errors.New("archive too large")

var errTooManyEntries = fmt.Errorf("%w: over %d entries", ErrTooLarge, maxEntries)

// directorySignature begins each entry of an archive's central directory.
const directorySignature = "PK\x01\x02"

// checkArchive opens a ZIP archive, having made sure that all of it can be read
// and that it would be safe to unpack.
func checkArchive(data []byte) (*zip.Reader, error) {
	if len(data) > maxArchive {
		return nil, fmt.Errorf("%w: over %d bytes", ErrTooLarge, maxArchive)
	}
	// Reading the directory takes memory for every entry, whatever their stated
	// number. The margin is for archives stored within this one.
	if bytes.Count(data, []byte(directorySignature)) > 10*maxEntries {
		return nil, errTooManyEntries
	}
	z, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	if len(z.File) > maxEntries {
		return nil, errTooManyEntries
	}
	// Entries may share their packed bytes, so limit the total packed size as well
	// as the unpacked size.
	packed, room := uint64(len(data)), uint64(maxExpanded)
	files := make(map[string]bool)
	for _, f := range z.File {
		if f.UncompressedSize64 > room {
			return nil, fmt.Errorf("%w: it expands past %d bytes", ErrTooLarge, maxExpanded)
		}
		if f.CompressedSize64 > packed {
			return nil, fmt.Errorf("%.80q: %w", f.Name, zip.ErrFormat)
		}
		room -= f.UncompressedSize64
		packed -= f.CompressedSize64
		if err := checkEntry(f); err != nil {
			return nil, fmt.Errorf("%.80q: %w", f.Name, err)
		}
		if files[f.Name] {
			return nil, fmt.Errorf("%.80q: the name is used twice", f.Name)
		}
		files[f.Name] = !strings.HasSuffix(f.Name, "/")
	}
	for name := range files {
		for i := range len(name) {
			if name[i] == '/' && files[name[:i]] {
				return nil, fmt.Errorf("%.80q is both a file and a folder", name[:i])
			}
		}
	}
	return z, nil
}

func checkEntry(f *zip.File) error {
	name := strings.TrimSuffix(f.Name, "/")
	switch {
	case len(name) > maxPath:
		return fmt.Errorf("the name is longer than %d bytes", maxPath)
	case !fs.ValidPath(name) || name == "." || strings.ContainsAny(name, `\:`) || strings.ContainsFunc(name, unicode.IsControl):
		return zip.ErrInsecurePath
	case f.Mode().Type()&^fs.ModeDir != 0:
		return errors.New("it is neither a file nor a folder")
	case f.Flags&1 != 0:
		return errors.New("it is encrypted")
	case name != f.Name:
		return nil
	}
	r, err := f.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	// The reader fails as soon as an entry outgrows its declared size.
	_, err = io.Copy(io.Discard, r)
	return err
}

// localized is an archive in which a file under locales/LANGUAGE/ stands in
// for its namesake at the root. The first language that has one wins.
type localized struct {
	archive fs.FS
	locales []string
}

func (l localized) Open(name string) (fs.File, error) {
	if fs.ValidPath(name) {
		for _, locale := range l.locales {
			if local := path.Join("locales", locale, name); isFile(l.archive, local) {
				return l.archive.Open(local)
			}
		}
	}
	return l.archive.Open(name)
}

func isFile(files fs.FS, name string) bool {
	info, err := fs.Stat(files, name)
	return err == nil && !info.IsDir()
}
