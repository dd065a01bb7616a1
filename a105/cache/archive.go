package cache

import (
	"archive/zip"
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"mime"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/a105/links"
	"github.com/secondscreen/secondscreen/internal/systime"
)

// An archive is a zipped application, unpacked (A/105 5). Its files appear below
// the archive's own URL, so that they have its origin and stay in its boundary.
type archive struct {
	root  url.URL // see folderOf
	start string
	files map[string]*file // by name
	size  int
}

func isZIP(f *file) bool { return bytes.HasPrefix(f.body, []byte("PK\x03\x04")) }

// unpack opens the packaged application that a TPT lists at a URL.
func (c *Cache) unpack(at string, data []byte) (*archive, error) {
	root, err := url.Parse(at)
	if err != nil {
		return nil, err
	}
	widget, err := links.ParseWidget(data, c.cfg.Languages...) // also checks every name and size
	if err != nil {
		return nil, err
	}
	z, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	a := &archive{
		root:  folderOf(root),
		start: widget.Start,
		files: map[string]*file{},
	}
	for _, entry := range z.File {
		if entry.Mode().IsDir() {
			continue
		}
		a.size += fileOverhead + len(entry.Name) + int(min(entry.UncompressedSize64, uint64(c.cfg.Size/2)))
		if a.size > c.cfg.Size/2 {
			return nil, fmt.Errorf("%w: it expands past %d bytes", links.ErrTooLarge, c.cfg.Size/2)
		}
		body, err := fs.ReadFile(z, entry.Name)
		if err != nil {
			return nil, err
		}
		a.files[entry.Name] = localFile(entry.Name, "", body)
	}
	// A file under locales/LANGUAGE/ stands in for its namesake. The best language is applied last.
	for _, locale := range slices.Backward(widget.Locales) {
		for _, entry := range z.File {
			if name, ok := strings.CutPrefix(entry.Name, "locales/"+locale+"/"); ok && !entry.Mode().IsDir() {
				a.files[name] = a.files[entry.Name]
			}
		}
	}
	return a, nil
}

// folderOf returns the URL below which the files of the archive at u appear. A query
// becomes a folder, so that two archives from one script on a server stay apart.
func folderOf(u *url.URL) url.URL {
	folder := url.URL{Scheme: u.Scheme, Host: u.Host, Path: strings.TrimSuffix(u.Path, "/") + "/"}
	if u.RawQuery != "" {
		sum := sha256.Sum256([]byte(u.RawQuery))
		folder.Path += fmt.Sprintf("~%x/", sum[:8])
	}
	return folder
}

// localFile returns a file that came from no server.
func localFile(name, contentType string, body []byte) *file {
	contentType = cmp.Or(contentType, mime.TypeByExtension(path.Ext(name)), http.DetectContentType(body))
	return &file{status: http.StatusOK, header: http.Header{"Content-Type": {contentType}}, body: body, born: systime.Now()}
}

func (a *archive) startURL() string {
	u := a.root
	u.Path += a.start
	return u.String()
}

// find returns the file at u, whatever its query, or nil. a may be nil.
func (a *archive) find(u *url.URL) *file {
	if a == nil || u.Scheme != a.root.Scheme || u.Host != a.root.Host {
		return nil
	}
	name, below := strings.CutPrefix(u.Path, a.root.Path)
	if !below {
		return nil
	}
	return a.files[name]
}
