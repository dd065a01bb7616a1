package cd

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
)

const (
	maxBacklogBytes = 32 << 20
	maxLostTypes    = 64
)

// A backlog keeps the notifications that no stream has wanted yet. A TV sends
// those it held for a launched application before that can open any stream.
type backlog struct {
	limit int // of notes
	notes []note
	size  int
	lost  map[topic]struct{} // where an event made way for a newer notification
}

type note struct {
	topic  topic
	params json.RawMessage
}

func (b *backlog) add(t topic, params json.RawMessage) {
	if isState(t.msgType) {
		b.take(t.covers)
	}
	b.notes = append(b.notes, note{t, params})
	b.size += len(params)
	for len(b.notes) > b.limit || b.size > maxBacklogBytes {
		oldest := b.notes[0]
		b.notes[0], b.notes = note{}, b.notes[1:]
		b.size -= len(oldest.params)
		if b.lost == nil {
			b.lost = make(map[topic]struct{})
		}
		if t := oldest.topic; !isState(t.msgType) && len(b.lost) < maxLostTypes {
			b.lost[t] = struct{}{}
		}
	}
}

// take removes the wanted notifications and returns them in order. It reports
// whether they are all that came.
func (b *backlog) take(wanted func(topic) bool) (kept []json.RawMessage, whole bool) {
	b.notes = slices.DeleteFunc(b.notes, func(n note) bool {
		if !wanted(n.topic) {
			return false
		}
		kept = append(kept, n.params)
		b.size -= len(n.params)
		return true
	})
	gaps := len(b.lost)
	maps.DeleteFunc(b.lost, func(t topic, _ struct{}) bool { return wanted(t) })
	return kept, len(b.lost) == gaps
}

// isState reports whether only the latest notification of a type matters.
func isState(t a338.MsgType) bool {
	return slices.Contains([]a338.MsgType{
		a338.MsgServiceChange, a338.MsgServiceGuideChange,
		a338.MsgMediaTimeChange, a338.MsgPlaybackStateChange, a338.MsgPlaybackRateChange,
	}, t)
}
