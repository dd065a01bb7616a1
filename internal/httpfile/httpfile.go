// Package httpfile answers a GET or HEAD with a file, or one range of it
// (RFC 9110 13 and 14).
//
// It stands in for [http.ServeContent], whose multipart answers make a
// receiver's firmware larger. A request for several ranges gets the whole file,
// as RFC 9110 14.2 allows.
package httpfile

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Serve answers r with content, which has size bytes. The caller has set the
// Content-Type, and an ETag if there is one. A zero modified time is unknown.
func Serve(w http.ResponseWriter, r *http.Request, content io.ReadSeeker, size int64, modified time.Time) {
	h := w.Header()
	v := version{etag: h.Get("ETag"), modified: modified.Truncate(time.Second)}
	if v.hasDate() {
		h.Set("Last-Modified", modified.UTC().Format(http.TimeFormat))
	}
	if status := v.checkPreconditions(r.Header); status != http.StatusOK {
		h.Del("Content-Type")
		w.WriteHeader(status)
		return
	}
	h.Set("Accept-Ranges", "bytes")
	status, first, length := http.StatusOK, int64(0), size
	if ranges := r.Header.Get("Range"); ranges != "" && size > 0 && !strings.Contains(ranges, ",") && v.allowsRange(r.Header) {
		first, length = parseRange(ranges, size)
		total := "/" + strconv.FormatInt(size, 10)
		if length <= 0 {
			h.Set("Content-Range", "bytes *"+total)
			http.Error(w, "the range is malformed or outside the file", http.StatusRequestedRangeNotSatisfiable)
			return
		}
		status = http.StatusPartialContent
		h.Set("Content-Range", "bytes "+strconv.FormatInt(first, 10)+"-"+strconv.FormatInt(first+length-1, 10)+total)
	}
	if _, err := content.Seek(first, io.SeekStart); err != nil {
		http.Error(w, "the file cannot be read", http.StatusInternalServerError)
		return
	}
	h.Set("Content-Length", strconv.FormatInt(length, 10))
	w.WriteHeader(status)
	if r.Method != http.MethodHead {
		_, _ = io.CopyN(w, content, length) // A short body tells the peer of a failure.
	}
}

// parseRange reads "bytes=a-b", "bytes=a-" or "bytes=-n". The length is not
// positive if the range is malformed or outside the file.
func parseRange(header string, size int64) (first, length int64) {
	spec, isBytes := strings.CutPrefix(header, "bytes=")
	from, to, hasDash := strings.Cut(spec, "-")
	from, to = strings.TrimSpace(from), strings.TrimSpace(to)
	a, errA := strconv.ParseUint(from, 10, 63)
	b, errB := strconv.ParseUint(to, 10, 63)
	switch {
	case !isBytes || !hasDash:
	case from == "" && errB == nil:
		length = min(int64(b), size)
		return size - length, length
	case errA == nil && to == "":
		return int64(a), size - int64(a)
	case errA == nil && errB == nil:
		return int64(a), min(int64(b), size-1) - int64(a) + 1
	}
	return 0, 0
}

// A version is what a conditional request is compared with.
type version struct {
	etag     string
	modified time.Time
}

// hasDate is false for the Unix epoch too, which file systems give for none.
func (v version) hasDate() bool { return !v.modified.IsZero() && v.modified.Unix() != 0 }

// checkPreconditions returns 200, 304 or 412, in the order of RFC 9110 13.2.2.
func (v version) checkPreconditions(h http.Header) int {
	match, noneMatch := h.Get("If-Match"), h.Get("If-None-Match")
	unmodifiedSince, hasUnmodified := v.date(h.Get("If-Unmodified-Since"))
	modifiedSince, hasModified := v.date(h.Get("If-Modified-Since"))
	switch {
	case match != "" && !v.isListed(match),
		match == "" && hasUnmodified && v.modified.After(unmodifiedSince):
		return http.StatusPreconditionFailed
	case noneMatch != "" && v.isListed(strings.ReplaceAll(noneMatch, `W/"`, `"`)),
		noneMatch == "" && hasModified && !v.modified.After(modifiedSince):
		return http.StatusNotModified
	}
	return http.StatusOK
}

// allowsRange reports whether the peer's part of the file is of this version.
func (v version) allowsRange(h http.Header) bool {
	condition := h.Get("If-Range")
	date, isDate := v.date(condition)
	return condition == "" || condition == v.etag || isDate && date.Equal(v.modified)
}

// date reads a header's date, if there is one of our own to compare it with.
func (v version) date(header string) (time.Time, bool) {
	t, err := http.ParseTime(header)
	return t, err == nil && v.hasDate()
}

func (v version) isListed(etags string) bool {
	for etag := range strings.SplitSeq(etags, ",") {
		etag = strings.TrimSpace(etag)
		if etag == "*" || etag == v.etag && etag != "" {
			return true
		}
	}
	return false
}
