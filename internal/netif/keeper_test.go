package netif

import (
	"errors"
	"net"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

// A scripted socket gives each read the next result that it is sent.
type scripted struct {
	results <-chan error
	closed  chan struct{}
}

func (s *scripted) Close() error {
	close(s.closed) // panics if it is repeated
	return nil
}

func (s *scripted) read() error {
	select {
	case err := <-s.results:
		return err
	case <-s.closed:
		return net.ErrClosed
	}
}

// A kept is a Keeper of scripted sockets, which is being read.
type kept struct {
	*Keeper[*scripted]
	results chan error
	opens   chan time.Time
	refuse  chan error // holds the error of the next open
}

func withKeeper(t *testing.T, test func(*testing.T, kept)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		k := kept{results: make(chan error), opens: make(chan time.Time, 100), refuse: make(chan error, 1)}
		var err error
		k.Keeper, err = Keep(func() (*scripted, error) {
			if len(k.refuse) > 0 {
				return nil, <-k.refuse
			}
			k.opens <- time.Now()
			return &scripted{k.results, make(chan struct{})}, nil
		}, func(error) {})
		if err != nil {
			t.Fatal(err)
		}
		<-k.opens
		defer k.Close()
		go func() {
			var err error
			for err == nil {
				err = k.Read((*scripted).read)
			}
			if !errors.Is(err, net.ErrClosed) {
				t.Errorf("reading ended with %v", err)
			}
		}()
		test(t, k)
	})
}

// kill fails the socket until it is given up, and returns the wait for the next.
func (k kept) kill() time.Duration {
	for range maxFailures {
		k.results <- syscall.ENOTCONN
	}
	start := time.Now()
	return (<-k.opens).Sub(start)
}

func TestFailingSocketIsReopenedWithGrowingPauses(t *testing.T) {
	withKeeper(t, func(t *testing.T, k kept) {
		var pauses []time.Duration
		for range 12 {
			pauses = append(pauses, k.kill())
		}
		if pauses[0] > 100*time.Millisecond || pauses[11] < 5*time.Second || pauses[11] > 10*time.Second {
			t.Errorf("pauses: %v", pauses)
		}
		time.Sleep(time.Minute)
		k.refuse <- syscall.EADDRNOTAVAIL
		if pause := k.kill(); pause > 300*time.Millisecond {
			t.Errorf("after a quiet minute, two attempts took %v", pause)
		}
	})
}

func TestPassingFailuresKeepTheSocket(t *testing.T) {
	withKeeper(t, func(t *testing.T, k kept) {
		for range 10 {
			for _, err := range []error{syscall.ECONNRESET, errWindowsTooLong, errWindowsTooLong, errWindowsTooLong, syscall.ENOBUFS, nil} {
				k.results <- err
			}
			_ = k.Write(func(*scripted) error { return syscall.ENETUNREACH })
		}
		time.Sleep(time.Minute)
		if len(k.opens) > 0 {
			t.Error("the socket was replaced")
		}
	})
}

func TestDeadSendOrReopenReplacesTheSocket(t *testing.T) {
	withKeeper(t, func(t *testing.T, k kept) {
		_ = k.Write(func(*scripted) error { return syscall.EPIPE })
		<-k.opens
		synctest.Wait()
		start := time.Now()
		k.Reopen()
		if pause := (<-k.opens).Sub(start); pause != 0 {
			t.Errorf("Reopen took %v", pause)
		}
	})
}
