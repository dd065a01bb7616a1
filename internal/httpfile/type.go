package httpfile

import (
	"io"
	"net/http"
	"path"
	"strings"
)

// mediaTypes lists extensions and their types: what a page or an alert may name,
// and its first bytes do not always tell. Package mime would add the code to
// read a system table, which a TV does not have.
const mediaTypes = `
.aac audio/aac
.apng image/apng
.avif image/avif
.css text/css; charset=utf-8
.csv text/csv; charset=utf-8
.flac audio/flac
.gif image/gif
.htm text/html; charset=utf-8
.html text/html; charset=utf-8
.ics text/calendar; charset=utf-8
.jpeg image/jpeg
.jpg image/jpeg
.js text/javascript; charset=utf-8
.json application/json
.m3u8 application/vnd.apple.mpegurl
.m4a audio/mp4
.m4s video/iso.segment
.mjs text/javascript; charset=utf-8
.mp3 audio/mpeg
.mp4 video/mp4
.mpd application/dash+xml
.oga audio/ogg
.ogg audio/ogg
.ogv video/ogg
.opus audio/ogg
.pdf application/pdf
.png image/png
.svg image/svg+xml
.tif image/tiff
.tiff image/tiff
.ttml application/ttml+xml
.txt text/plain; charset=utf-8
.vtt text/vtt; charset=utf-8
.wasm application/wasm
.wav audio/wav
.webm video/webm
.webp image/webp
.xhtml application/xhtml+xml
.xml text/xml; charset=utf-8
`

// MediaType returns the type of a file by its name, or else by the start of its
// content, which it then reads.
func MediaType(name string, content io.Reader) string {
	if _, rest, listed := strings.Cut(mediaTypes, "\n"+strings.ToLower(path.Ext(name))+" "); listed {
		mediaType, _, _ := strings.Cut(rest, "\n")
		return mediaType
	}
	var start [512]byte
	n, _ := io.ReadFull(content, start[:]) // A shorter file is judged by what it has.
	return http.DetectContentType(start[:n])
}
