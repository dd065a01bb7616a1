package screen

import (
	"fmt"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// maxBatch bounds a history document.
const maxBatch = 4 * maxMessage

// historyRequest is the input of X_GetTriggerHistory. An After of
// math.MaxUint32 asks only where the stream stands.
type historyRequest struct {
	Filtered bool   // which stream
	After    uint32 // the number of the last message that the caller has
}

// historyResponse is the output of X_GetTriggerHistory.
type historyResponse struct {
	History string // a batch, as XML
}

// A batch is a run of one stream's messages, which are numbered from 1. If its
// first is not the one asked for, those between are lost; if its last is not
// Last, there are more to ask for.
type batch struct {
	Epoch   string // changes when the receiver restarts, and the numbers with it
	Last    uint32 // the number of the stream's newest message, or 0
	Entries []batchEntry
}

type batchEntry struct {
	Number uint32
	Time   time.Time // of delivery
	XML    string    // for [Parse]
}

func (b batch) marshal() (string, error) {
	number := func(n uint32) string { return strconv.FormatUint(uint64(n), 10) }
	var w xmldoc.Writer
	w.Start("History", xmldoc.A("epoch", b.Epoch), xmldoc.A("last", number(b.Last)))
	for _, e := range b.Entries {
		w.Leaf("Entry", e.XML, xmldoc.A("number", number(e.Number)), xmldoc.A("time", e.Time.UTC().Format(time.RFC3339Nano)))
	}
	w.End()
	data, err := w.Bytes()
	return string(data), err
}

func parseBatch(text string) (batch, error) {
	root, err := xmldoc.Parse([]byte(text), maxBatch)
	if err != nil {
		return batch{}, fmt.Errorf("screen: trigger history: %w", err)
	}
	var r xmldoc.Reader
	if root.Name != "History" {
		r.Fail(root.Errorf("not a History"))
	}
	b := batch{Epoch: root.Attr("epoch"), Last: xmldoc.Uint[uint32](&r, root, "last")}
	for e := range root.All("Entry") {
		b.Entries = append(b.Entries, batchEntry{Number: xmldoc.Uint[uint32](&r, e, "number"), Time: r.Time(e, "time"), XML: e.Text()})
	}
	if err := r.Err(); err != nil {
		return batch{}, fmt.Errorf("screen: trigger history: %w", err)
	}
	return b, nil
}
