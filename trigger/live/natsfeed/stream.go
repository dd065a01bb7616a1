package natsfeed

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
)

const (
	epochKey        = "epoch"
	mediaTimeHeader = "Media-Time"
	idHeader        = "Publication"

	// maxMessage is the size of a message with its headers, in bytes.
	maxMessage = 1024

	codeNotClustered jetstream.ErrorCode = 10074 // replicas asked of a lone server
)

func (f *Feed) streamName() string    { return "triggers-" + f.cfg.Name }
func (f *Feed) subject() string       { return "triggers." + f.cfg.Name }
func (f *Feed) storedSubject() string { return f.subject() + ".stored" }

// stream returns the feed's stream with its present state, and its epoch. It
// creates the stream if there is none.
func (f *Feed) stream(ctx context.Context) (jetstream.Stream, uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	s, err := f.js.Stream(ctx, f.streamName())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		s, err = f.js.CreateStream(ctx, jetstream.StreamConfig{
			Name:       f.streamName(),
			Subjects:   []string{f.subject()},
			Metadata:   map[string]string{epochKey: strconv.FormatUint(rand.Uint64()|1, 16)},
			RePublish:  &jetstream.RePublish{Source: f.subject(), Destination: f.storedSubject(), HeadersOnly: true},
			Replicas:   f.cfg.Replicas,
			MaxMsgs:    int64(f.cfg.History),
			MaxMsgSize: maxMessage,
			DenyDelete: true, // Cursors count on there being no holes.
		})
	}
	if api, ok := errors.AsType[*jetstream.APIError](err); ok && api.ErrorCode == codeNotClustered {
		return nil, 0, finalError{fmt.Errorf("%d replicas need a cluster: %w", f.cfg.Replicas, err)}
	}
	if err != nil {
		return nil, 0, fmt.Errorf("stream %s, with the connection %v: %w", f.streamName(), f.js.Conn().Status(), err)
	}
	epoch, err := strconv.ParseUint(s.CachedInfo().Config.Metadata[epochKey], 16, 64)
	if err != nil || epoch == 0 {
		return nil, 0, finalError{fmt.Errorf("stream %s is not a feed: it has no epoch", f.streamName())}
	}
	return s, epoch, nil
}

func encode(e live.Entry, id string) (*nats.Msg, error) {
	text, err := e.Trigger.MarshalText()
	if err != nil {
		return nil, err
	}
	if t, err := trigger.Parse(e.Text); err == nil && t == e.Trigger {
		text = []byte(e.Text)
	}
	msg := &nats.Msg{Data: text, Header: nats.Header{idHeader: {id}}}
	if e.HasMediaTime {
		msg.Header.Set(mediaTimeHeader, strconv.FormatInt(e.MediaTime.Milliseconds(), 10))
	}
	return msg, nil
}

func decode(msg *jetstream.RawStreamMsg) (live.Entry, error) {
	body := string(msg.Data)
	t, err := trigger.Parse(body)
	if err != nil {
		return live.Entry{}, err
	}
	e := live.Entry{Trigger: t, Text: body, Published: msg.Time}
	if text := msg.Header.Get(mediaTimeHeader); text != "" {
		ms, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			return live.Entry{}, fmt.Errorf("%s: %w", mediaTimeHeader, err)
		}
		e.MediaTime, e.HasMediaTime = time.Duration(ms)*time.Millisecond, true
	}
	return e, nil
}
