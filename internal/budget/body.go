package budget

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/httpurl"
)

var errCutOff = errors.New("this host holds too much memory")

// Body returns r's body, charged to the request's budget as it is read, for a
// handler that keeps all of it. The handler must close it before it returns.
func Body(w http.ResponseWriter, r *http.Request) io.ReadCloser {
	b := &body{reader: r.Body, control: http.NewResponseController(w)}
	b.account = From(r.Context()).Open(httpurl.Peer(r), b.interrupt)
	return b
}

// ReadAll reads a [Body] to its end. Unlike [io.ReadAll], it does not join the
// pieces after an error, so a crowd that is cut off leaves no copies behind.
func ReadAll(r io.Reader) ([]byte, error) {
	var pieces [][]byte
	piece := make([]byte, 0, 512)
	for {
		n, err := r.Read(piece[len(piece):cap(piece)])
		piece = piece[:len(piece)+n]
		switch {
		case err == io.EOF:
			return bytes.Join(append(pieces, piece), nil), nil
		case err != nil:
			return nil, err
		case len(piece) == cap(piece):
			pieces = append(pieces, piece)
			piece = make([]byte, 0, min(2*len(piece), 32<<10))
		}
	}
}

type body struct {
	reader  io.Reader
	account *Account

	mu      sync.Mutex
	control *http.ResponseController // nil once closed
}

func (b *body) Read(p []byte) (int, error) {
	n, err := b.reader.Read(p)
	if !b.account.Hold(nil, 2*n) { // the pieces, and the copy that joins them
		return 0, errCutOff
	}
	return n, err
}

func (b *body) interrupt() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.control != nil {
		_ = b.control.SetReadDeadline(time.Unix(1, 0)) // without deadlines, the next Read fails
	}
}

func (b *body) Close() error {
	b.account.Close()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.control = nil
	return nil
}
