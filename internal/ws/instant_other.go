//go:build !unix

package ws

import "net"

// An instantWriter needs a write that never waits, which this system lacks.
type instantWriter struct{}

func newInstantWriter(net.Conn) *instantWriter { return nil }

func (*instantWriter) write([]byte) int { return 0 }
