package cs2015

import (
	"time"

	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/internal/systime"
)

// lateAlertTime is how long an alert lasts that seems to have expired before it
// came. It is not dropped, because the TV's clock may be wrong.
const lateAlertTime = time.Hour

// An alertKey tells a new alert from one that the last table had too. Some
// updates reuse the ID of their alert, and some alerts have none.
type alertKey struct {
	issuer, id, text string
	kind             aeat.Type
	expires          int64
}

// An expiry is when an alert ends. Its zero value is never.
type expiry struct {
	at   time.Time       // the alert's own, a time of day
	late systime.Instant // in place of at, if that had passed when the alert came
}

// from returns e as a time to compare with now, or the zero time for never.
func (e expiry) from(now time.Time) time.Time {
	if e.late != (systime.Instant{}) {
		return now.Add(systime.Until(e.late))
	}
	return e.at
}

// expiries holds when each alert of a table ends.
type expiries map[alertKey]expiry

// next returns the expiries of the table that follows e's, and whether it has
// an alert that e lacks.
func (e expiries) next(xml []byte, now time.Time) (next expiries, fresh bool) {
	next = make(expiries)
	for _, a := range standing(xml) {
		key := alertKey{a.Issuer, a.ID, a.Text.Pick(), a.Type, a.Expires.Unix()}
		end, known := e[key]
		if !known {
			end, fresh = expiry{at: a.Expires}, true
			if !a.Expires.IsZero() && !a.Expires.After(now) {
				end = expiry{late: systime.Now().Add(lateAlertTime)}
			}
		}
		next[key] = end
	}
	return next, fresh
}

// over reports whether every alert has ended.
func (e expiries) over(now time.Time) bool {
	for _, expiry := range e {
		if end := expiry.from(now); end.IsZero() || end.After(now) {
			return false
		}
	}
	return true
}

// deadline returns the last expiry after now, or zero if there is none.
func (e expiries) deadline(now time.Time) (last time.Time) {
	for _, expiry := range e {
		if end := expiry.from(now); end.After(now) && end.After(last) {
			last = end
		}
	}
	return last
}

// standing returns the alerts that a table neither cancels nor updates,
// whatever their times.
func standing(xml []byte) []aeat.Alert {
	table, err := aeat.Parse(xml)
	if err != nil {
		return nil // The device publishes no such table.
	}
	longAgo := time.Unix(0, 0)
	for i := range table.Alerts {
		table.Alerts[i].Effective = time.Time{}
	}
	var tracker aeat.Tracker
	_ = tracker.Add(table, longAgo) // Past its limit, it keeps the most urgent.
	return tracker.Active(longAgo)
}
