package script

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/stream"
)

func TestOnlyTheLaunchWaitsLongerThanHalfAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &run{Run: Run{State: lifecycle.Active}, mailbox: newMailbox(func(kind) {})}
		r.post(kindEvent, "launch", true)
		r.post(kindEvent, "stale", false)
		time.Sleep(2 * time.Second)
		r.post(kindEvent, "fresh", false)
		time.Sleep(29 * time.Second)

		unsent, queue := stream.New[[]byte](t.Context(), 8, nil)
		r.pages = []*page{{listens: map[kind]uint64{}, queue: queue}}
		r.listen(r.pages[0], []kind{kindEvent})
		queue.End(nil)
		var got []string
		for data, err := unsent.Next(t.Context()); err == nil; data, err = unsent.Next(t.Context()) {
			got = append(got, string(data))
		}
		want := []string{
			`{"waitedUpTo":3}`, `{"seq":1,"kind":"event","keep":true,"body":"launch"}`, `{"seq":3,"kind":"event","body":"fresh"}`,
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
