package screen

import (
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/uuid"
)

const (
	maxJournal      = 16384   // messages of one stream
	maxJournalBytes = 8 << 20 // of their XML
	maxBatchEntries = 256
	batchBytes      = 128 << 10 // of XML in a batch, unless its one message is larger

	// timeGrain is the least step between two delivery times.
	timeGrain = time.Microsecond
)

// A journal numbers and dates the messages of one stream, and keeps the newest.
type journal struct {
	mu      sync.Mutex
	epoch   string
	last    uint32
	time    time.Time
	entries []batchEntry
	bytes   int
}

func newJournal() *journal { return &journal{epoch: uuid.New()} }

// add returns the message's delivery time. It is later than every one before,
// even if the clock has been set back.
func (j *journal) add(xml string, now time.Time) time.Time {
	j.mu.Lock()
	defer j.mu.Unlock()
	now = now.UTC().Truncate(timeGrain)
	if now.After(j.time) {
		j.time = now
	} else {
		j.time = j.time.Add(timeGrain)
	}
	j.last++
	j.entries = append(j.entries, batchEntry{Number: j.last, Time: j.time, XML: xml})
	j.bytes += len(xml)
	for len(j.entries) > maxJournal || j.bytes > maxJournalBytes {
		j.bytes -= len(j.entries[0].XML)
		j.entries[0] = batchEntry{}
		j.entries = j.entries[1:]
	}
	return j.time
}

// restart begins a new epoch, which tells readers that messages were lost.
func (j *journal) restart() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.epoch, j.last, j.entries, j.bytes = uuid.New(), 0, nil, 0
}

// after returns the oldest messages that are kept and numbered above n.
func (j *journal) after(n uint32) batch {
	j.mu.Lock()
	defer j.mu.Unlock()
	b := batch{Epoch: j.epoch, Last: j.last}
	if n >= j.last {
		return b
	}
	wanted := int(min(j.last-n, maxJournal))
	size := 0
	for _, e := range j.entries[max(0, len(j.entries)-wanted):] {
		size += len(e.XML)
		if len(b.Entries) == maxBatchEntries || len(b.Entries) > 0 && size > batchBytes {
			break
		}
		b.Entries = append(b.Entries, e)
	}
	return b
}
