package fetch

import (
	"context"
	"errors"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

func TestDialEndsWithItsRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ended := make(chan time.Time, 1)
		transport := NewTransport()
		transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
			select {
			case <-ctx.Done():
			case <-time.After(2 * time.Minute):
			}
			ended <- time.Now()
			return nil, errors.New("no answer")
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		req, _ := http.NewRequestWithContext(ctx, http.MethodGet, "http://192.0.2.1/", nil)
		if _, err := Do(&http.Client{Transport: transport}, req, 1); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("error: %v", err)
		}
		returned := time.Now()
		if late := (<-ended).Sub(returned); late > 0 {
			t.Errorf("the dial went on for %v", late)
		}
	})
}
