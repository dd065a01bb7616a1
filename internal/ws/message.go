package ws

import (
	"bytes"
	"errors"
	"io"
)

// readMessage reads r to its end, or until it is past the limit. It gathers the
// message in borrowed chunks, which are charged to the connection's account, so
// that one that never ends costs no more than has arrived.
func (c *Conn) readMessage(r io.Reader) ([]byte, error) {
	parts := make([][]byte, 0, 4)
	defer func() {
		for _, part := range parts {
			chunks.Put((*[chunkSize]byte)(part[:chunkSize]))
		}
		c.account.Release(nil, len(parts)*chunkSize)
	}()
	for size := 0; size <= c.maxMessage; {
		if size == len(parts)*chunkSize {
			if !c.account.Hold(nil, chunkSize) {
				return nil, &CloseError{TryAgainLater, OverflowReason}
			}
			parts = append(parts, chunks.Get().(*[chunkSize]byte)[:0])
		}
		last := parts[len(parts)-1]
		n, err := r.Read(last[len(last):chunkSize])
		parts[len(parts)-1] = last[:len(last)+n]
		size += n
		c.pulse.hearData(n, size)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
	}
	return bytes.Join(parts, nil), nil
}
