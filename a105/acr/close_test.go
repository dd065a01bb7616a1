package acr

import (
	"context"
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

// slowToStop is a Recognizer that takes a second to notice that its context has ended.
type slowToStop struct{}

func (slowToStop) Recognize(ctx context.Context, _ []byte) (Frame, error) {
	<-ctx.Done()
	time.Sleep(time.Second)
	return Frame{}, ctx.Err()
}

func TestCloseWaitsForRequestsAndRefusesNewOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, err := NewServer(ServerConfig{Ingest: NewIngest(IngestConfig{}), Recognizer: slowToStop{}})
		must(t, err)
		go post(s, "signature", nil)
		synctest.Wait()

		start := time.Now()
		must(t, s.Close())
		if waited := time.Since(start); waited != time.Second {
			t.Errorf("Close returned after %v, and the Recognizer after 1s", waited)
		}
		if w := post(s, "signature", nil); w.Code != http.StatusServiceUnavailable {
			t.Errorf("after Close: status %d", w.Code)
		}
	})
}
