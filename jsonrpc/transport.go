package jsonrpc

import (
	"bytes"
	"io"
	"net"
	"sync"
)

// A Transport carries whole messages. A [Conn] calls Read from one goroutine
// and Write from another, and takes any error as final.
type Transport interface {
	// Read returns the next message, which the caller may keep.
	Read() ([]byte, error)
	// Write sends a message. It must not change it: other connections share it.
	Write(message []byte) error
	// Close ends the transport, and interrupts Read and Write.
	Close() error
}

// Pipe returns the two ends of a transport in memory. A Write waits for the
// other end's Read, and closing either end closes both.
func Pipe() (a, b Transport) {
	ab, ba, done := make(chan []byte), make(chan []byte), make(chan struct{})
	closeBoth := sync.OnceFunc(func() { close(done) })
	return &pipe{ba, ab, done, closeBoth}, &pipe{ab, ba, done, closeBoth}
}

type pipe struct {
	in        <-chan []byte
	out       chan<- []byte
	done      <-chan struct{}
	closeBoth func()
}

func (p *pipe) Read() ([]byte, error) {
	select {
	case message := <-p.in:
		return message, nil
	case <-p.done:
		return nil, io.EOF
	}
}

func (p *pipe) Write(message []byte) error {
	select {
	case p.out <- bytes.Clone(message):
		return nil
	case <-p.done:
		return net.ErrClosed
	}
}

func (p *pipe) Close() error {
	p.closeBoth()
	return nil
}
