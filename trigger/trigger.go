package trigger

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	// MaxLen is the length of the longest trigger, in bytes.
	MaxLen = 52

	// MaxMediaTime is the latest Media Time. A millisecond later it wraps to zero.
	MaxMediaTime = (1<<32 - 1) * time.Millisecond

	// MaxSpread is the longest spread.
	MaxSpread = 999 * time.Second
)

// A Trigger is a locator and its terms. One with neither a Media Time nor an
// event asks the receiver to load the tables in advance.
type Trigger struct {
	// Locator is a host and a path, such as "xbc.tv/e12". It names a segment's
	// TPT or, in the Direct Execution model, its application.
	Locator string

	MediaTime time.Duration // m: the Media Time now, in whole milliseconds
	ContentID string        // c: what is being viewed, for Direct Execution
	Event     Event         // e: the event to activate
	EventTime time.Duration // t: when to activate the event; without it, at once
	Version   uint8         // v: the version of the TPT
	Spread    time.Duration // s: whole seconds over which receivers spread their requests

	// These tell an absent term from one whose value is zero.
	HasMediaTime, HasEvent, HasEventTime, HasVersion, HasSpread bool

	// Other holds the terms that A/105 does not define, as in "a=1&B=x".
	Other string
}

// An Event names an event in a TPT and, if HasData, one of its Data elements.
type Event struct {
	AppID, EventID, DataID uint16
	HasData                bool
}

// String returns the value of an e term, such as "8.3".
func (e Event) String() string { return string(e.append(nil)) }

func (e Event) append(b []byte) []byte {
	b = strconv.AppendUint(b, uint64(e.AppID), 10)
	b = strconv.AppendUint(append(b, '.'), uint64(e.EventID), 10)
	if e.HasData {
		b = strconv.AppendUint(append(b, '.'), uint64(e.DataID), 10)
	}
	return b
}

// URL returns the address of what the locator names (A/105 6.2.4).
func (t Trigger) URL() string { return "http://" + t.Locator }

// String returns the trigger's text, with the terms in the order of A/105 6.2.3
// and hexadecimal in lower case. Unlike [Trigger.MarshalText] it checks nothing.
func (t Trigger) String() string { return string(t.append(make([]byte, 0, MaxLen))) }

func (t Trigger) append(b []byte) []byte {
	b = append(b, t.Locator...)
	separator := byte('?')
	begin := func(name string) []byte {
		b, separator = append(append(b, separator), name...), '&'
		return b
	}
	if t.HasMediaTime {
		b = strconv.AppendInt(begin("m="), t.MediaTime.Milliseconds(), 16)
	}
	if t.ContentID != "" {
		b = append(begin("c="), t.ContentID...)
	}
	if t.HasEvent {
		b = t.Event.append(begin("e="))
	}
	if t.HasEventTime {
		b = strconv.AppendInt(begin("t="), t.EventTime.Milliseconds(), 16)
	}
	if t.HasVersion {
		b = strconv.AppendUint(begin("v="), uint64(t.Version), 10)
	}
	if t.HasSpread {
		b = strconv.AppendInt(begin("s="), int64(t.Spread/time.Second), 10)
	}
	if t.Other != "" {
		b = begin(t.Other)
	}
	return b
}

// AppendText appends the trigger's text to b. It refuses a trigger that [Parse]
// would not read back the same, apart from times being rounded down to their
// units.
func (t Trigger) AppendText(b []byte) ([]byte, error) {
	text := t.append(b)
	again, err := Parse(string(text[len(b):]))
	if err != nil {
		return b, err
	}
	t.MediaTime = t.MediaTime.Truncate(time.Millisecond)
	t.EventTime = t.EventTime.Truncate(time.Millisecond)
	t.Spread = t.Spread.Truncate(time.Second)
	if again != t {
		return b, fmt.Errorf("trigger: %q is not all that was set: a field lacks its Has flag, or holds another's term", text[len(b):])
	}
	return text, nil
}

// MarshalText is [Trigger.AppendText] into a new slice.
func (t Trigger) MarshalText() ([]byte, error) { return t.AppendText(nil) }

// UnmarshalText is [Parse]. After an error t is as it was.
func (t *Trigger) UnmarshalText(text []byte) error {
	parsed, err := Parse(string(text))
	if err == nil {
		*t = parsed
	}
	return err
}

// Validate reports what [Trigger.MarshalText] refuses. It also reports what this
// package tolerates but A/105 6.2.2 and 6.2.3 forbid in a broadcast.
func (t Trigger) Validate() error {
	if _, err := t.MarshalText(); err != nil {
		return err
	}
	var faults []error
	host, _, _ := strings.Cut(t.Locator, "/")
	if top := host[strings.LastIndexByte(host, '.')+1:]; strings.Contains(host, ":") || !isLetter(top[0]) {
		faults = append(faults, fmt.Errorf("trigger: the host %q is not a domain name alone", host))
	}
	if t.ContentID != "" && !t.HasMediaTime {
		faults = append(faults, errors.New("trigger: a c term without an m term"))
	}
	if t.HasMediaTime && t.HasEvent {
		faults = append(faults, errors.New("trigger: both an m term and an e term"))
	}
	return errors.Join(faults...)
}
