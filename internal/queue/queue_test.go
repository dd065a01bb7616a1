package queue

import (
	"context"
	"testing"
	"testing/synctest"
)

// A slowReader is a context that holds Next up between finding the queue empty
// and waiting, which is where a wake-up can be lost.
type slowReader struct {
	context.Context
	resume <-chan struct{}
}

func (r slowReader) Done() <-chan struct{} {
	<-r.resume
	return r.Context.Done()
}

func TestEveryWaitingReaderIsWoken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const readers = 3
		q, sink := New[int](context.Background(), readers, nil)
		defer q.Close()
		resume, got := make(chan struct{}), make(chan int, readers)
		for range readers {
			go func() {
				if v, err := q.Next(slowReader{context.Background(), resume}); err == nil {
					got <- v
				}
			}()
		}
		synctest.Wait()
		for i := range readers {
			sink.Send(i)
		}
		close(resume)
		synctest.Wait()
		if len(got) != readers {
			t.Errorf("%d of %d readers got a value", len(got), readers)
		}
	})
}
