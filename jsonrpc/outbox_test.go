package jsonrpc

import "testing"

func TestBurstStopsAtItsLimitAndAtABarrier(t *testing.T) {
	var (
		o outbox
		b barrier
	)
	o.init(defaultMaxQueue, nil)
	for _, m := range []byte("abcde") {
		if m == 'e' {
			o.raise(&b)
		}
		o.push(outgoing{data: []byte{m}, notification: true})
	}
	expect := func(limit int, want string) {
		t.Helper()
		var got []byte
		for _, m := range o.pop(nil, limit) {
			got = append(got, m.data...)
		}
		if string(got) != want {
			t.Errorf("within %d: got %q, want %q", limit, got, want)
		}
	}
	expect(0, "a")
	expect(2*(1+queueOverhead), "bc")
	expect(maxBurst, "d")
	expect(maxBurst, "")
	o.lift(&b)
	expect(maxBurst, "e")
}
