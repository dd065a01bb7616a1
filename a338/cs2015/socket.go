package cs2015

import "github.com/secondscreen/secondscreen/internal/ws"

// A socket is a WebSocket whose messages can be waited for in a select.
type socket struct {
	conn *ws.Conn
	in   chan []byte // closed when the connection has ended
	err  error       // why; set before in is closed
}

func newSocket(conn *ws.Conn) *socket {
	s := &socket{conn: conn, in: make(chan []byte)}
	go func() {
		defer close(s.in)
		for {
			var data []byte
			if _, data, s.err = conn.Read(); s.err != nil {
				return
			}
			s.in <- data
		}
	}()
	return s
}

func (s *socket) write(m message, body any) error {
	data, err := m.encode(body)
	if err != nil {
		return err
	}
	return s.conn.Write(ws.Text, data)
}

// close ends the connection and waits for its reader.
func (s *socket) close(code ws.Code) {
	drained := make(chan struct{})
	go func() { // The reader must go on, to see the peer agree.
		defer close(drained)
		for range s.in {
		}
	}()
	s.conn.Close(code, "")
	<-drained
}
