package cd

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/aeat"
)

// Alerts is the TV's Advanced Emergency Alerting Table. The TV does not filter
// it by time: give it to an [aeat.Tracker] to learn which alerts are active.
type Alerts struct {
	// Table is never nil. It is empty when the TV has withdrawn its table.
	*aeat.Table

	// XML is the table as the TV sent it. Should a TV list several tables at
	// once, Table holds the alerts of all, and XML each on a new line.
	XML string

	// Err says why a table could not be read. The stream goes on.
	Err error
}

// Alerts delivers each alert table once, in order (A/338 5.7). It starts with
// the current table, if that holds any alert, and after a reconnection catches
// up with the one that is current then. Tables that the TV held for a launched
// application come first; see [Config.Launch].
func (c *Client) Alerts(ctx context.Context) (*Stream[Alerts], error) {
	return open(ctx, c, c.cfg.MaxUnread, func(send func(Alerts)) listener {
		feed := &alertFeed{send: send}
		f := &follower[a338.Alerting]{
			client: c, method: a338.MethodQueryAlerting, params: aeatQuery(),
			take: feed.take, fail: feed.fail,
		}
		return f.listener(a338.MsgAlertingChange)
	})
}

// An alertFeed turns the TV's lists into tables, without repeats.
type alertFeed struct {
	send func(Alerts)
	last []string // the documents last sent; nil while there are no alerts
}

func (f *alertFeed) take(list a338.Alerting) bool {
	docs := documents(list)
	if len(docs) == 0 && len(list.Fragments) > 0 {
		return false // an OSN alone says nothing of the table
	}
	if slices.Equal(docs, f.last) {
		return true
	}
	alerts := parseAlerts(docs)
	if len(alerts.Alerts) == 0 && alerts.Err == nil {
		docs = nil
	}
	if docs != nil || f.last != nil {
		f.send(alerts)
	}
	f.last = docs
	return true
}

func (f *alertFeed) fail(err error) {
	f.send(Alerts{Table: new(aeat.Table), Err: wrap("alerts", err)})
}

// aeatQuery names its type because some TVs take an empty list for none.
func aeatQuery() a338.AlertingQuery {
	return a338.AlertingQuery{Types: []a338.AlertingType{a338.AlertingAEAT}}
}

// documents returns the AEATs of a list.
func documents(list a338.Alerting) []string {
	var docs []string
	for _, f := range list.Fragments {
		if strings.EqualFold(string(f.Type), string(a338.AlertingAEAT)) {
			docs = append(docs, f.XML)
		}
	}
	return docs
}

func parseAlerts(docs []string) Alerts {
	var all *aeat.Table
	var errs []error
	for _, doc := range docs {
		switch table, err := aeat.Parse([]byte(doc)); {
		case err != nil:
			errs = append(errs, err)
		case all == nil:
			all = table
		default:
			all.Alerts = append(all.Alerts, table.Alerts...)
		}
	}
	return Alerts{Table: cmp.Or(all, new(aeat.Table)), XML: strings.Join(docs, "\n"), Err: wrap("alerts", errors.Join(errs...))}
}
