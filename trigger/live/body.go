package live

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

const (
	// flushDelay is how long the client waits before it accepts a trigger that has
	// no white space after it. A/105 does not require a stream to send any.
	flushDelay = 250 * time.Millisecond

	// maxDrift is how far Media Time may jump ahead of what the server was told
	// before the client tells it again.
	maxDrift = time.Second
)

// A splitter cuts a body into words at white space, wherever its pieces end.
type splitter struct {
	emit func(word string)
	word []byte // cut one byte past the longest trigger, so that it cannot parse
}

func (s *splitter) write(text string) {
	for _, b := range []byte(text) {
		switch {
		case b == ' ' || '\t' <= b && b <= '\r':
			s.flush()
		case len(s.word) <= trigger.MaxLen:
			s.word = append(s.word, b)
		}
	}
}

func (s *splitter) flush() {
	if len(s.word) > 0 {
		s.emit(string(s.word))
		s.word = s.word[:0]
	}
}

// A piece is the result of one read.
type piece struct {
	data string
	err  error
}

// readWords calls emit with each word of a response, and heard after each read.
// asked is the position that the request was made with. A word that an error cuts
// short is dropped, since it might parse as another trigger.
func (f *follower) readWords(ctx context.Context, body io.ReadCloser, asked position, heard func(), emit func(string)) error {
	pieces := make(chan piece)
	go readPieces(body, pieces)
	defer func() {
		body.Close()
		for range pieces { // Wait for the reader.
		}
	}()

	var flushDue, check <-chan time.Time
	if f.hasCursor && f.period == 0 && f.cfg.MediaTime != nil {
		check = time.Tick(maxDrift)
	}
	words := splitter{emit: emit}
	for {
		select {
		case p := <-pieces:
			heard()
			words.write(p.data)
			if errors.Is(p.err, io.EOF) {
				if !f.hasCursor { // A server with cursors ends every line, so its unended one was cut short.
					words.flush()
				}
				return nil
			}
			if p.err != nil {
				return p.err
			}
			if !f.hasCursor && f.period == 0 {
				flushDue = time.After(flushDelay)
			}
		case <-flushDue:
			if _, err := trigger.Parse(string(words.word)); err == nil {
				words.flush()
			}
		case <-check:
			if p := f.position(); p.known && (!asked.known || ahead(p.mediaTime, asked.now()) > maxDrift) {
				return nil
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func readPieces(body io.Reader, pieces chan<- piece) {
	defer close(pieces)
	buf := make([]byte, 1024)
	for {
		n, err := body.Read(buf)
		pieces <- piece{string(buf[:n]), err}
		if err != nil {
			return
		}
	}
}
