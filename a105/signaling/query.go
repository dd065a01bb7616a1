package signaling

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

// A Table names a kind of table, or a set of kinds (A/105 Table 15.2).
type Table string

// The kinds of table, and the sets.
const (
	VCT        Table = "VCT"
	EIT        Table = "EIT"
	ETT        Table = "ETT"
	SMT        Table = "SMT"
	NRTIT      Table = "NRT-IT"
	TFT        Table = "TFT"
	PITAndPTCT Table = "PIT+PTCT" // two tables that are never asked for apart

	PSIP        Table = "PSIP"      // VCT, EIT and ETT
	BasicSet    Table = "BASIC-SET" // SMT, NRT-IT and TFT
	ExtendedSet Table = "EXT-SET"   // the basic set, PIT and PTCT
)

// kinds returns what t stands for, which is nothing if t is unknown.
func (t Table) kinds() []Table {
	switch t {
	case VCT, EIT, ETT, SMT, NRTIT, TFT, PITAndPTCT:
		return []Table{t}
	case PSIP:
		return []Table{VCT, EIT, ETT}
	case BasicSet:
		return []Table{SMT, NRTIT, TFT}
	case ExtendedSet:
		return []Table{SMT, NRTIT, TFT, PITAndPTCT}
	}
	return nil
}

// A Channel is the number of a virtual channel.
type Channel = lifecycle.Channel

// A ServiceID is the service_id of an NRT service.
type ServiceID uint16

// String returns the high and low bytes, as in "7.100".
func (id ServiceID) String() string { return fmt.Sprintf("%d.%d", id>>8, id&0xFF) }

// A Query asks for the tables of an interval (A/105 15.1.1).
type Query struct {
	Table    Table
	Start    time.Time     // to the second; a [Client] takes zero for now
	Duration time.Duration // whole minutes; zero leaves it to the server
	Update   bool          // leave out what was in effect before Start

	// These narrow the query, unless they are zero.
	Channel Channel   // any table but PSIP and VCT
	Service ServiceID // NRTIT and TFT
	ETMID   uint32    // ETT
}

func (q Query) check() error {
	switch {
	case q.Table.kinds() == nil:
		return fmt.Errorf("table: %.40q is unknown", q.Table)
	case q.Channel != Channel{} && (q.Table == PSIP || q.Table == VCT):
		return fmt.Errorf("chan does not go with table %s", q.Table)
	case q.Service != 0 && q.Table != NRTIT && q.Table != TFT:
		return fmt.Errorf("svc does not go with table %s", q.Table)
	case q.ETMID != 0 && q.Table != ETT:
		return fmt.Errorf("etmid does not go with table %s", q.Table)
	}
	if err := checkTime(q.Start); err != nil {
		return fmt.Errorf("start: %w", err)
	}
	if err := checkMinutes(q.Duration); err != nil {
		return fmt.Errorf("duration: %w", err)
	}
	return nil
}

// url adds the terms to those that base has, in the standard's order.
func (q Query) url(base string) (string, error) {
	u, err := url.Parse(base)
	if err != nil {
		return "", err
	}
	if u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return "", fmt.Errorf("%.200q is not an HTTP URL", base)
	}
	if err := q.check(); err != nil {
		return "", err
	}
	if u.RawQuery != "" {
		u.RawQuery += "&"
	}
	u.RawQuery += fmt.Sprintf("start=%d", toGPS(q.Start))
	if q.Duration != 0 {
		u.RawQuery += fmt.Sprintf("&duration=%d", q.Duration/time.Minute)
	}
	if q.Update {
		u.RawQuery += "&update"
	}
	u.RawQuery += "&table=" + string(q.Table)
	if q.Channel != (Channel{}) {
		u.RawQuery += "&chan=" + q.Channel.String()
	}
	if q.Service != 0 {
		u.RawQuery += "&svc=" + q.Service.String()
	}
	if q.ETMID != 0 {
		u.RawQuery += fmt.Sprintf("&etmid=%d", q.ETMID)
	}
	return u.String(), nil
}

// parseQuery also takes "?" between terms, as Tables 15.1 and 15.2 print it.
// Unknown terms may be the base URL's own, and are skipped.
func parseQuery(raw string) (Query, error) {
	var q Query
	var seen []string
	for term := range strings.FieldsFuncSeq(raw, func(r rune) bool { return r == '&' || r == '?' }) {
		name, value, _ := strings.Cut(term, "=")
		if unescaped, err := url.QueryUnescape(value); err == nil {
			value = strings.TrimSpace(unescaped)
		}
		name = strings.ToLower(name)
		switch known, err := q.set(name, value); {
		case err != nil:
			return Query{}, fmt.Errorf("%s: %w", name, err)
		case slices.Contains(seen, name):
			return Query{}, fmt.Errorf("%s is repeated", name)
		case known:
			seen = append(seen, name)
		}
	}
	for _, name := range []string{"start", "table"} {
		if !slices.Contains(seen, name) {
			return Query{}, fmt.Errorf("%s is missing", name)
		}
	}
	return q, q.check()
}

// set takes one term. It refuses zero where a Query would read that as absent.
func (q *Query) set(name, value string) (known bool, err error) {
	var n uint32
	var zero bool
	switch name {
	case "table":
		q.Table = Table(strings.ToUpper(strings.ReplaceAll(value, " ", "+")))
	case "update":
		q.Update = true
	case "start":
		n, err = parseNumber(value)
		q.Start = fromGPS(n)
	case "duration":
		q.Duration, err = parseMinutes(value)
		zero = q.Duration == 0
	case "chan":
		q.Channel.Major, q.Channel.Minor, err = parsePair(value, 16)
		zero = q.Channel == Channel{}
	case "svc":
		var high, low uint16
		high, low, err = parsePair(value, 8)
		q.Service = ServiceID(high<<8 | low)
		zero = q.Service == 0
	case "etmid":
		q.ETMID, err = parseNumber(value)
		zero = q.ETMID == 0
	default:
		return false, nil
	}
	if err == nil && zero {
		err = errors.New("it may not be zero")
	}
	return true, err
}

func parseNumber(text string) (uint32, error) {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a number of 32 bits", text)
	}
	return uint32(n), nil
}

func parsePair(text string, bits int) (high, low uint16, err error) {
	before, after, _ := strings.Cut(text, ".")
	h, errHigh := strconv.ParseUint(before, 10, bits)
	l, errLow := strconv.ParseUint(after, 10, bits)
	if errHigh != nil || errLow != nil {
		return 0, 0, fmt.Errorf("%.40q is not two numbers of %d bits with a dot between", text, bits)
	}
	return uint16(h), uint16(l), nil
}
