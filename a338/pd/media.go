package pd

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"strings"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/httpfile"
)

// maxUnseekable is the largest file served from an fs.FS that cannot seek, such
// as a ZIP archive, since ranges then need the whole file in memory.
const maxUnseekable = 16 << 20

// serveMedia serves the file of [Config.Media] that the path names (A/338
// 5.7.3). Folders are not listed.
func (d *Device) serveMedia(w http.ResponseWriter, r *http.Request) {
	name := strings.TrimPrefix(r.URL.Path, "/")
	if d.cfg.Media == nil || !fs.ValidPath(name) || strings.Contains(name, `\`) {
		http.NotFound(w, r)
		return
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "media is read with GET or HEAD", http.StatusMethodNotAllowed)
		return
	}
	err := sendFile(w, r, d.cfg.Media, name)
	if err == nil {
		return
	}
	if !errors.Is(err, fs.ErrNotExist) {
		d.cfg.Logger.Warn("media not served", "name", name, "err", err)
	}
	http.NotFound(w, r)
}

// sendFile writes nothing if it returns an error.
func sendFile(w http.ResponseWriter, r *http.Request, files fs.FS, name string) error {
	file, err := files.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fs.ErrNotExist
	}
	content, seekable := file.(io.ReadSeeker)
	if !seekable {
		data, err := fetch.ReadAll(file, maxUnseekable)
		if err != nil {
			return err
		}
		content = bytes.NewReader(data)
	}
	mediaType := httpfile.MediaType(name, content)
	size, err := content.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	markAsBroadcast(w.Header())
	w.Header().Set("Content-Type", mediaType)
	httpfile.Serve(w, r, content, size, info.ModTime())
	return nil
}

// markAsBroadcast prepares the headers of a file that came off the air. A page
// among such files may run, but not as the receiver's own origin.
func markAsBroadcast(h http.Header) {
	h.Set("Content-Security-Policy", "sandbox allow-scripts")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Add("Access-Control-Expose-Headers", "Accept-Ranges, Content-Range, ETag")
}
