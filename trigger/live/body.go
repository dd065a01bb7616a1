package live

import (
	"context"
	"errors"
	"io"
	"strings"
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

	// maxEarly is how far the receiver may be behind the Media Time that the server
	// reckons, and simply wait that long for a trigger. It allows for a round trip,
	// so that a paused receiver still gets what is published for now.
	maxEarly = 250 * time.Millisecond

	// maxHeld is how many pieces from a server without cursors are read ahead while
	// one waits for its Media Time.
	maxHeld = 256
)

// errEarly ends a response whose server ran on while the receiver's Media Time did
// not. Asked again, it holds its triggers afresh.
var errEarly = errors.New("a trigger came early")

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
	at   time.Time
}

// readWords calls emit with each word of a response, and heard after each read.
// asked is the position that the request was made with. A word that an error cuts
// short is dropped, since it might parse as another trigger.
//
// A server of long polls or streams takes the receiver to play on, so after a pause
// it sends too early. If it has cursors it is asked again. If not, that could lose
// triggers, so they wait here.
func (f *follower) readWords(ctx context.Context, body io.ReadCloser, asked position, heard func(), emit func(string)) error {
	timed := f.period == 0 && f.cfg.MediaTime != nil
	var readAhead int
	if timed && !f.hasCursor {
		readAhead = maxHeld
	}
	pieces := make(chan piece, readAhead)
	go readPieces(body, pieces)
	defer func() {
		body.Close()
		for range pieces { // Wait for the reader.
		}
	}()

	var (
		p                       piece
		incoming                <-chan piece = pieces // nil while p waits
		waitedOut               bool                  // p has had its last wait
		flushDue, resume, check <-chan time.Time
		checked                 = asked
	)
	if timed {
		check = time.Tick(maxDrift)
	}
	words := splitter{emit: emit}
	for {
		select {
		case p = <-incoming:
		case <-resume:
		case <-flushDue:
			if _, err := trigger.Parse(string(words.word)); err == nil {
				words.flush()
			}
			continue
		case <-check:
			now := f.position()
			if !now.known {
				continue
			}
			if f.hasCursor && (!asked.known || ahead(now.mediaTime, asked.now()) > maxDrift) {
				return nil
			}
			if !f.hasCursor && ahead(checked.mediaTime, now.mediaTime) > maxDrift {
				timed = false // No pause sets Media Time back, and the old time may never come.
			}
			checked = now
			continue
		case <-ctx.Done():
			return ctx.Err()
		}
		heard()
		if timed {
			switch wait := f.early(p, asked); {
			case wait > maxEarly && f.hasCursor:
				return errEarly
			case wait > maxEarly || wait > time.Millisecond && !waitedOut:
				waitedOut = wait <= maxEarly
				incoming, flushDue, resume = nil, nil, time.After(min(wait, maxDrift))
				continue
			}
		}
		incoming, waitedOut = pieces, false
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
	}
}

// early returns how far the receiver is behind the Media Time at which the server
// sent p, or zero if that is unknown or does not matter.
func (f *follower) early(p piece, asked position) time.Duration {
	now := f.position()
	if !asked.known || !now.known || strings.TrimSpace(p.data) == "" {
		return 0
	}
	return ahead(asked.mediaTime+p.at.Sub(asked.at), now.mediaTime)
}

func readPieces(body io.Reader, pieces chan<- piece) {
	defer close(pieces)
	buf := make([]byte, 1024)
	for {
		n, err := body.Read(buf)
		pieces <- piece{string(buf[:n]), err, time.Now()}
		if err != nil {
			return
		}
	}
}
