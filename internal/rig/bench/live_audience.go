package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"sync/atomic"
)

// audienceVariable, in the environment, makes this program the audience of the
// server at that address.
const audienceVariable = "BENCH_AUDIENCE_OF"

func init() {
	if addr := os.Getenv(audienceVariable); addr != "" {
		if err := beAudience(addr); err != nil {
			fmt.Fprintln(os.Stderr, "bench: audience:", err)
			os.Exit(1)
		}
		os.Exit(0)
	}
}

// A liveAudience is a child process that plays the receivers, so that their
// descriptors, memory and CPU time are not counted as the server's. A byte on
// its input has each receiver send a request. It writes a byte each time that
// all have heard a trigger.
type liveAudience struct {
	cmd *exec.Cmd
	in  io.WriteCloser
	out io.Reader
}

func startAudience(ctx context.Context, addr string) (*liveAudience, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	a := &liveAudience{cmd: exec.CommandContext(ctx, self)}
	a.cmd.Env, a.cmd.Stderr = append(os.Environ(), audienceVariable+"="+addr), os.Stderr
	if a.in, err = a.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if a.out, err = a.cmd.StdoutPipe(); err != nil {
		return nil, err
	}
	return a, a.cmd.Start()
}

func (a *liveAudience) ask() error {
	_, err := a.in.Write([]byte{0})
	return err
}

func (a *liveAudience) awaitHeard() error {
	if _, err := io.ReadFull(a.out, []byte{0}); err != nil {
		return fmt.Errorf("not every receiver heard the trigger: %w", err)
	}
	return nil
}

func (a *liveAudience) close() {
	a.in.Close()
	_ = a.cmd.Wait() // It has printed its own failure.
}

// beAudience is the child process. It does as little as it can, since its time
// is added to every contender's and would flatter a ratio.
func beAudience(addr string) error {
	var heard atomic.Int64
	conns := make([]net.Conn, liveReceivers)
	for i := range conns {
		conn, err := net.Dial("tcp", addr)
		if err != nil {
			return err
		}
		_ = conn.(*net.TCPConn).SetLinger(0) // leave the ports free for the next round
		conns[i] = conn
		go func() {
			for lines := bufio.NewScanner(conn); lines.Scan(); {
				if bytes.Equal(lines.Bytes(), []byte(liveTrigger)) && heard.Add(1)%liveReceivers == 0 {
					os.Stdout.Write([]byte{0})
				}
			}
		}()
	}
	request := []byte("GET /live?mt=5a33 HTTP/1.1\r\nHost: " + addr + "\r\n\r\n")
	for {
		if _, err := os.Stdin.Read([]byte{0}); err != nil {
			return nil // The round is over.
		}
		for _, conn := range conns {
			if _, err := conn.Write(request); err != nil {
				return err
			}
		}
	}
}
