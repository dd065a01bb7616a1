package natsfeed

import (
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// FuzzDecode checks that whatever is read from the stream can be served.
func FuzzDecode(f *testing.F) {
	f.Add("tv.example/a?e=8.3&t=77ee", "4294967295")
	f.Add("tv.example/a", "")
	f.Fuzz(func(t *testing.T, body, mediaTime string) {
		e, err := decode(&jetstream.RawStreamMsg{Data: []byte(body), Header: nats.Header{mediaTimeHeader: {mediaTime}}})
		if err != nil {
			return
		}
		msg, err := encode(e, "id")
		if err != nil {
			t.Fatal(err)
		}
		if again, err := decode(&jetstream.RawStreamMsg{Data: msg.Data, Header: msg.Header}); err != nil || again != e {
			t.Errorf("%+v came back as %+v, %v", e, again, err)
		}
	})
}
