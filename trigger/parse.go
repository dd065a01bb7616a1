package trigger

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A SyntaxError says where and why a text is not a trigger.
type SyntaxError struct {
	Offset int // in bytes, from 0
	Cause  string
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("trigger: offset %d: %s", e.Offset, e.Cause)
}

func faultAt(offset int, format string, args ...any) error {
	return &SyntaxError{Offset: offset, Cause: fmt.Sprintf(format, args...)}
}

// Parse reads a trigger. Its terms may come in any order, and hexadecimal in
// either case. The host may be an IPv4 address and have a port, for test beds.
// The error is a [*SyntaxError].
func Parse(text string) (Trigger, error) {
	if len(text) > MaxLen {
		return Trigger{}, faultAt(MaxLen, "it is %d bytes long, and the limit is %d", len(text), MaxLen)
	}
	locator, query, hasQuery := strings.Cut(text, "?")
	if err := checkLocator(locator); err != nil {
		return Trigger{}, err
	}
	t := Trigger{Locator: locator}
	if hasQuery {
		if err := t.readTerms(query, len(locator)+1); err != nil {
			return Trigger{}, err
		}
	}
	return t, nil
}

func checkLocator(locator string) error {
	authority, path, hasPath := strings.Cut(locator, "/")
	host, port, hasPort := strings.Cut(authority, ":")
	offset := 0
	for label := range strings.SplitSeq(host, ".") {
		if err := checkWord(label, offset, "host label", "-"); err != nil {
			return err
		}
		if label[0] == '-' || label[len(label)-1] == '-' {
			return faultAt(offset, "a host label begins or ends with a hyphen")
		}
		offset += len(label) + 1
	}
	if hasPort {
		if port == "" && strings.HasPrefix(path, "/") {
			return faultAt(0, "a trigger has no scheme, such as %s://", host)
		}
		if _, err := number(port, offset, "port", 10, 5, 1<<16-1); err != nil {
			return err
		}
	}
	if !hasPath {
		return faultAt(len(authority), "no path follows the host")
	}
	offset = len(authority) + 1
	for segment := range strings.SplitSeq(path, "/") {
		if err := checkWord(segment, offset, "path segment", "-._~"); err != nil {
			return err
		}
		if segment == "." || segment == ".." {
			return faultAt(offset, "a path segment is only dots")
		}
		offset += len(segment) + 1
	}
	return nil
}

// readTerms reads a query that begins at that offset in the trigger.
func (t *Trigger) readTerms(query string, start int) error {
	// An example in 6.2.5 reads "S=10" as a spread.
	capitalSpread := !strings.HasPrefix(query, "s=") && !strings.Contains(query, "&s=")
	var seen [128]bool
	timeOffset, offset := 0, start
	for term := range strings.SplitSeq(query, "&") {
		if len(term) < 2 || !isLetter(term[0]) || term[1] != '=' {
			return faultAt(offset, "a term is one letter, \"=\" and a value, not %q", term)
		}
		name, value := term[0], term[2:]
		if name == 'S' && capitalSpread && !t.HasSpread && len(value) <= 3 && strings.Trim(value, "0123456789") == "" {
			name = 's'
		}
		known, err := t.readTerm(name, value, offset+2)
		switch {
		case err != nil:
			return err
		case !known:
			t.keep(query[:offset-start+len(term)], len(term))
		case seen[name]:
			return faultAt(offset, "the %c term is repeated", name)
		case name == 't':
			timeOffset = offset
		}
		seen[name] = true
		offset += len(term) + 1
	}
	if t.HasEventTime && !t.HasEvent {
		return faultAt(timeOffset, "a t term needs an e term")
	}
	return nil
}

// keep appends an unknown term to t.Other. The term is the last length bytes of
// read. If it directly follows the terms in Other, Other is resliced from read,
// which saves an allocation.
func (t *Trigger) keep(read string, length int) {
	before, term := read[:len(read)-length], read[len(read)-length:]
	before = strings.TrimSuffix(before, "&")
	switch {
	case t.Other == "":
		t.Other = term
	case strings.HasSuffix(before, t.Other):
		t.Other = read[len(before)-len(t.Other):]
	default:
		t.Other += "&" + term
	}
}

func (t *Trigger) readTerm(name byte, value string, offset int) (known bool, err error) {
	var n uint64
	switch name {
	case 'm':
		n, err = number(value, offset, "Media Time", 16, 8, 1<<32-1)
		t.MediaTime, t.HasMediaTime = time.Duration(n)*time.Millisecond, true
	case 't':
		n, err = number(value, offset, "event time", 16, 8, 1<<32-1)
		t.EventTime, t.HasEventTime = time.Duration(n)*time.Millisecond, true
	case 'v':
		n, err = number(value, offset, "version", 10, 3, 255)
		t.Version, t.HasVersion = uint8(n), true
	case 's':
		n, err = number(value, offset, "spread", 10, 3, 999)
		t.Spread, t.HasSpread = time.Duration(n)*time.Second, true
	case 'e':
		t.Event, err = readEvent(value, offset)
		t.HasEvent = true
	case 'c':
		t.ContentID, err = value, checkWord(value, offset, "content ID", "")
	default:
		return false, checkWord(value, offset, "term's value", "")
	}
	return true, err
}

func readEvent(value string, offset int) (Event, error) {
	names := [...]string{"application ID", "event ID", "data ID"}
	var ids [len(names)]uint16
	count := 0
	for part := range strings.SplitSeq(value, ".") {
		if count == len(ids) {
			return Event{}, faultAt(offset-1, "an e term has at most three numbers")
		}
		n, err := number(part, offset, names[count], 10, MaxLen, 1<<16-1)
		if err != nil {
			return Event{}, err
		}
		ids[count] = uint16(n)
		count++
		offset += len(part) + 1
	}
	if count < 2 {
		return Event{}, faultAt(offset-1, "an e term needs an application ID, a dot and an event ID")
	}
	return Event{AppID: ids[0], EventID: ids[1], DataID: ids[2], HasData: count == 3}, nil
}

func number(s string, offset int, what string, base, maxDigits int, limit uint64) (uint64, error) {
	if s == "" {
		return 0, faultAt(offset, "the %s is empty", what)
	}
	for i := range len(s) {
		if lower := s[i] | 0x20; !isDigit(s[i]) && (base != 16 || lower < 'a' || lower > 'f') {
			return 0, faultAt(offset+i, "%q in the %s is not a digit of base %d", s[i:i+1], what, base)
		}
	}
	if len(s) > maxDigits {
		return 0, faultAt(offset, "the %s has more than %d digits", what, maxDigits)
	}
	n, err := strconv.ParseUint(s, base, 64)
	if err != nil || n > limit {
		return 0, faultAt(offset, "the %s is more than %d", what, limit)
	}
	return n, nil
}

// checkWord requires one or more letters, digits or bytes of also.
func checkWord(s string, offset int, what, also string) error {
	if s == "" {
		return faultAt(offset, "a %s is empty", what)
	}
	for i := range len(s) {
		if !isLetter(s[i]) && !isDigit(s[i]) && strings.IndexByte(also, s[i]) < 0 {
			return faultAt(offset+i, "%q is not allowed in a %s", s[i:i+1], what)
		}
	}
	return nil
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
