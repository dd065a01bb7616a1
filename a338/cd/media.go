package cd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"strings"
	"sync"
)

var errChanged = errors.New("the file has changed since it was opened")

// Media is an open file on the TV. It is an [io.ReadSeekCloser] that fetches as
// it is read, so its size is not limited. Close may interrupt a Read.
type Media struct {
	ContentType string // as the TV states it
	Size        int64  // in bytes; -1 if the TV does not say

	client  *Client
	ctx     context.Context
	cancel  context.CancelCauseFunc
	ref     string
	version string

	mu     sync.Mutex
	offset int64     // of the next Read
	body   *download // nil if the next Read must make a request
	at     int64     // the offset that body has reached
}

// OpenMedia opens the rich media file that an alert names (A/338 5.7.3). The
// context governs the file until it is closed; [Config.Timeout] bounds each wait
// for the TV, not the whole transfer.
//
// A relative ref is sought below the Application-URL, then at the server's root.
// A file that has not been received matches [fs.ErrNotExist]. One on another
// host matches [discovery.ErrURLRefused], unless [Config.AllowURL] admits it.
func (c *Client) OpenMedia(ctx context.Context, ref string) (*Media, error) {
	m := &Media{client: c, ref: strings.TrimSpace(ref)}
	m.ctx, m.cancel = c.untilClose(ctx)
	body, err := c.get(m.ctx, c.cfg.httpClient(), m.ref, 0)
	if errors.Is(err, fs.ErrNotExist) && !strings.HasPrefix(m.ref, "/") && !strings.Contains(m.ref, "://") {
		if atRoot, rootErr := c.get(m.ctx, c.cfg.httpClient(), "/"+m.ref, 0); rootErr == nil {
			m.ref, body, err = "/"+m.ref, atRoot, nil
		}
	}
	if err != nil {
		m.cancel(nil)
		return nil, m.wrap(err)
	}
	m.ContentType, m.Size = body.Header.Get("Content-Type"), body.ContentLength
	m.body, m.version = body, versionOf(body)
	return m, nil
}

func versionOf(d *download) string {
	return d.Header.Get("ETag") + " " + d.Header.Get("Last-Modified")
}

// Read reads from the current offset. After a broken transfer, the next Read
// resumes it. It fails if the file is seen to have changed meanwhile.
func (m *Media) Read(p []byte) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.ctx.Err() != nil:
		return 0, m.wrap(context.Cause(m.ctx))
	case m.Size >= 0 && m.offset >= m.Size:
		return 0, io.EOF
	case m.body == nil || m.at != m.offset:
		if err := m.reopen(); errors.Is(err, errPastEnd) {
			return 0, io.EOF
		} else if err != nil {
			m.drop()
			return 0, m.wrap(err)
		}
	}
	n, err := m.body.Read(p)
	m.offset += int64(n)
	m.at = m.offset
	if errors.Is(err, io.EOF) && m.offset < m.Size {
		err = io.ErrUnexpectedEOF
	}
	if err == nil || errors.Is(err, io.EOF) {
		return n, err
	}
	m.drop()
	return n, m.wrap(err)
}

// errPastEnd reports an offset beyond a file of unstated size.
var errPastEnd = errors.New("past the end of the file")

// reopen requests the rest of the file (RFC 9110 14).
func (m *Media) reopen() (err error) {
	m.drop()
	m.body, err = m.client.get(m.ctx, m.client.cfg.httpClient(), m.ref, m.offset)
	if errors.Is(err, statusError(http.StatusRequestedRangeNotSatisfiable)) {
		return m.endedEarly()
	} else if err != nil {
		return err
	}
	first, size := int64(0), m.body.ContentLength // a server may ignore Range
	if m.body.StatusCode == http.StatusPartialContent {
		field := m.body.Header.Get("Content-Range")
		var ok bool
		if first, size, ok = parseContentRange(field); !ok || first > m.offset {
			return fmt.Errorf("asked for byte %d, got the range %.100q", m.offset, field)
		}
	}
	if versionOf(m.body) != m.version || size >= 0 && m.Size >= 0 && size != m.Size {
		return errChanged
	}
	if _, err = io.CopyN(io.Discard, m.body, m.offset-first); errors.Is(err, io.EOF) {
		return m.endedEarly()
	}
	return err
}

// endedEarly explains a file that does not reach the offset.
func (m *Media) endedEarly() error {
	m.drop()
	if m.Size >= 0 {
		return errChanged
	}
	return errPastEnd
}

// Seek sets the offset of the next Read, which then asks the TV for a range.
// Seeking from the end needs a known Size.
func (m *Media) Seek(offset int64, whence int) (int64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.ctx.Err() != nil:
		return 0, m.wrap(context.Cause(m.ctx))
	case whence == io.SeekCurrent:
		offset += m.offset
	case whence == io.SeekEnd && m.Size >= 0:
		offset += m.Size
	case whence != io.SeekStart:
		return 0, m.wrap(fmt.Errorf("seek from an unknown place: %w", fs.ErrInvalid))
	}
	if offset < 0 {
		return 0, m.wrap(fmt.Errorf("seek to %d: %w", offset, fs.ErrInvalid))
	}
	m.offset = offset
	return offset, nil
}

// Close ends the transfer. It may be repeated.
func (m *Media) Close() error {
	m.cancel(net.ErrClosed)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.drop()
	return nil
}

func (m *Media) drop() {
	if m.body != nil {
		m.body.Close()
		m.body = nil
	}
}

func (m *Media) wrap(err error) error { return wrap(fmt.Sprintf("media %.200q", m.ref), err) }
