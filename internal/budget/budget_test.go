package budget

import (
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

func host(n int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, byte(n >> 8), byte(n)}) }

func TestSharedBytesCountOnce(t *testing.T) {
	b, alert := New(0), make([]byte, 4<<20)
	var accounts []*Account
	for i := range 1000 {
		a := b.Open(host(i), func() {})
		if !a.Hold(alert, 100) || !a.Hold(alert, 0) {
			t.Fatalf("companion %d was cut off", i)
		}
		accounts = append(accounts, a)
	}
	for _, a := range accounts {
		a.Release(alert, 100)
	}
	if b.Used() != len(alert) {
		t.Errorf("%d bytes are held, want %d", b.Used(), len(alert))
	}
	accounts[0].Close()
	for _, a := range accounts {
		a.Release(alert, 0)
	}
	if b.Used() != 0 {
		t.Errorf("%d bytes are left", b.Used())
	}
}

func TestHostThatHoldsTheMostIsCutOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := New(100_000)
		var cut atomic.Int32
		for range 40 {
			b.Open(host(1), func() { cut.Add(1) }).Hold(make([]byte, 2000), 0)
		}
		idle := b.Open(host(1), func() { t.Error("an empty queue was cut off") })
		// This queue is the largest, but its host holds less.
		if !b.Open(host(2), func() { t.Error("the wrong host was cut off") }).Hold(nil, 30_000) {
			t.Error("the newcomer was refused")
		}
		synctest.Wait()
		if n := int(cut.Load()); n == 0 || n > 10 || b.Used() != 110_000-2000*n {
			t.Errorf("%d queues were cut off, leaving %d bytes", n, b.Used())
		}
		if !idle.Hold(nil, 1) {
			t.Error("an empty queue was closed")
		}
	})
}

func TestSharingALargeMessageIsNotHoldingIt(t *testing.T) {
	b, guide := New(100_000), make([]byte, 60_000)
	healthy := make([]*Account, 20)
	for i := range healthy {
		healthy[i] = b.Open(host(i), func() {})
		healthy[i].Hold(guide, 0)
	}
	if b.Open(host(99), func() {}).Hold(make([]byte, 50_000), 0) {
		t.Error("the hoarder was kept")
	}
	for i, a := range healthy {
		if !a.Hold(nil, 1) {
			t.Errorf("companion %d was cut off", i)
		}
	}
}
