package tables

import (
	"crypto/sha256"
	"encoding/json"

	"github.com/secondscreen/secondscreen/tpt"
)

// contents are the tables of one segment.
type contents struct {
	tpt  held[tpt.TPT]
	amt  held[tpt.AMT]
	list held[tpt.URLList]
}

// measure computes the size and digest of each table. That takes time in
// proportion to the tables, so it is called outside the lock.
func measure(b tpt.Bundle) contents {
	return contents{hold(b.TPT), hold(b.AMT), hold(b.URLList)}
}

func (c *contents) bundle() tpt.Bundle {
	return tpt.Bundle{TPT: c.tpt.table, AMT: c.amt.table, URLList: c.list.table}
}

func (c *contents) size() int { return c.tpt.size + c.amt.size + c.list.size }

// held is a table, or nil, with its size and a digest by which a repeat is
// recognised.
type held[T any] struct {
	table     *T
	size      int
	digest    [sha256.Size]byte // zero if unknown
	broadcast bool              // it did not come from the server
}

// hold measures a table by its JSON form: a table from the broadcast comes
// without its text, and Marshal refuses some that are good enough to use.
func hold[T any](table *T) held[T] {
	if table == nil {
		return held[T]{}
	}
	data, err := json.Marshal(table)
	if err != nil {
		return held[T]{table: table, size: maxBody}
	}
	return held[T]{table: table, size: len(data), digest: sha256.Sum256(data)}
}

// replace takes in, unless it is absent or a repeat, and reports whether it did.
func (h *held[T]) replace(in held[T]) bool {
	if in.table == nil || in.digest == h.digest && in.digest != [sha256.Size]byte{} {
		return false
	}
	*h = in
	return true
}

// withdraw drops a table that the server gave before and has now left out, and
// reports whether it did.
func (h *held[T]) withdraw(in held[T]) bool {
	if in.table != nil || h.table == nil || h.broadcast {
		return false
	}
	*h = held[T]{}
	return true
}
