// Package catalog stores the fragments of a service guide. Users see a Catalog as
// esg.Guide, which parses for it; the servers list it without parsing.
package catalog

import "time"

// A Kind is a kind of fragment. Kinds are listed in this order.
type Kind uint8

// The kinds of fragment.
const (
	Service Kind = iota
	Schedule
	Content
)

// String returns the name of the fragment's root element.
func (k Kind) String() string { return [...]string{"Service", "Schedule", "Content"}[k] }

// maxVersions is how many versions of a fragment are kept while the newer ones
// wait to become valid.
const maxVersions = 3

// A Record is one version of a fragment. It is never modified once it is stored.
type Record struct {
	Kind     Kind
	Version  uint32
	ID, XML  string
	From, To int64    // its validity, in Unix seconds; 0 for no bound
	Services []string // the IDs of the Service fragments that it names; a Service has its global ID here
	Slots    []Slot   // a Schedule's; Content has one if it gives its own time or length
	Parsed   any      // the *esg.Fragment, unless it is to be parsed again on demand

	earlier *Record // the version that holds until From
}

// A Slot names a program, with the times of one showing. Any of them may be zero.
type Slot struct {
	ContentID  string
	Start, End time.Time
	Duration   time.Duration
	Windowless bool // the schedule gives no showing
}

// A Catalog is a set of fragments. Assignment copies it at no cost, and changing
// the copy leaves the original as it was. The zero Catalog is empty.
type Catalog struct {
	root        *node
	count, size int
	at          time.Time // the time at which it is read; zero for the newest versions
	policy      Policy
}

// A Policy says what a loader puts in a [Catalog].
type Policy struct {
	Compact bool                // keep only the text of schedules and content
	Admit   func(*Record) error // if set, it may refuse a fragment
}

// New returns an empty catalog.
func New(p Policy) *Catalog { return &Catalog{policy: p} }

// Policy returns what was given to [New].
func (c *Catalog) Policy() Policy { return c.policy }

// Len returns the number of fragments, valid or not.
func (c *Catalog) Len() int { return c.count }

// Size returns the bytes of XML in all versions of all fragments.
func (c *Catalog) Size() int { return c.size }

// At returns c as it is in force at t. The zero time gives the newest versions.
func (c *Catalog) At(t time.Time) *Catalog {
	view := *c
	view.at = t
	return &view
}

// Same reports whether one of c and other is an unchanged copy of the other.
func (c *Catalog) Same(other *Catalog) bool { return c.root == other.root }

// Get returns a fragment, or nil.
func (c *Catalog) Get(kind Kind, id string) *Record { return c.inForce(c.root.find(kind, id)) }

// Holds reports whether text is that of any stored version of a fragment.
func (c *Catalog) Holds(id string, text []byte) bool {
	for kind := range Content + 1 {
		for r := c.root.find(Content-kind, id); r != nil; r = r.earlier {
			if r.XML == string(text) {
				return true
			}
		}
	}
	return false
}

// Each calls visit for the fragments of a kind, in order of ID.
func (c *Catalog) Each(kind Kind, visit func(*Record)) {
	c.root.walk(kind, func(r *Record) {
		if r = c.inForce(r); r != nil {
			visit(r)
		}
	})
}

// eachNewest visits the newest version of every fragment, valid or not.
func (c *Catalog) eachNewest(visit func(*Record)) {
	root := c.root
	for kind := range Content + 1 {
		root.walk(kind, visit)
	}
}

func (c *Catalog) inForce(r *Record) *Record {
	if c.at.IsZero() {
		return r
	}
	for r != nil && r.isPending(c.at) {
		r = r.earlier
	}
	if r == nil || r.isExpired(c.at) {
		return nil
	}
	return r
}

func (r *Record) isPending(t time.Time) bool { return r.From != 0 && t.Unix() < r.From }
func (r *Record) isExpired(t time.Time) bool { return r.To != 0 && t.Unix() > r.To }

// Steady returns the span around t in which no fragment's validity begins or
// ends. A zero time is no bound.
func (c *Catalog) Steady(t time.Time) (since, until time.Time) {
	note := func(edge time.Time) {
		switch {
		case !edge.After(t) && edge.After(since):
			since = edge
		case edge.After(t) && (until.IsZero() || edge.Before(until)):
			until = edge
		}
	}
	c.eachNewest(func(r *Record) {
		for ; r != nil; r = r.earlier {
			if r.From != 0 {
				note(time.Unix(r.From, 0))
			}
			if r.To != 0 {
				note(time.Unix(r.To+1, 0))
			}
		}
	})
	return since, until
}

// Put stores r, unless it is a repeat or a newer version makes it useless.
func (c *Catalog) Put(r *Record) {
	old := c.root.find(r.Kind, r.ID)
	c.replace(old, merge(old, r, maxVersions))
}

// replace swaps the versions of one fragment. Either may be nil.
func (c *Catalog) replace(old, r *Record) {
	switch {
	case r == old:
		return
	case r == nil:
		c.root = c.root.without(old)
		c.count--
	case old == nil:
		c.count++
		fallthrough
	default:
		c.root = c.root.with(r)
	}
	c.size += r.size() - old.size()
}

func (r *Record) size() (bytes int) {
	for ; r != nil; r = r.earlier {
		bytes += len(r.XML)
	}
	return bytes
}

// merge returns the versions of old, newest first, with r in its place. It keeps
// no more than room of them. Version numbers wrap around.
func merge(old, r *Record, room int) *Record {
	if old == nil || room == 0 {
		return r.first(room)
	}
	switch ahead := int32(r.Version - old.Version); {
	case ahead > 0:
		return r.after(old.first(room - 1))
	case ahead < 0:
		return old.after(merge(old.earlier, r, room-1))
	case r.XML == old.XML:
		return old
	}
	return r.after(old.earlier)
}

// first returns the newest n versions of r.
func (r *Record) first(n int) *Record {
	if r == nil || n == 0 {
		return nil
	}
	return r.after(r.earlier.first(n - 1))
}

// after returns r as the successor of those versions that start before it.
func (r *Record) after(earlier *Record) *Record {
	for earlier != nil && (r.From == 0 || earlier.From >= r.From) {
		earlier = earlier.earlier
	}
	if earlier == r.earlier {
		return r
	}
	linked := *r
	linked.earlier = earlier
	return &linked
}

// since returns the versions of r that are in force at t or later.
func (r *Record) since(t time.Time) *Record {
	switch {
	case r == nil:
		return nil
	case r.isPending(t):
		return r.after(r.earlier.since(t))
	case r.isExpired(t):
		return nil
	}
	return r.after(nil)
}
