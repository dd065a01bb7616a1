package cd

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

const (
	// methodQueryAlertingURL is the alerting query of A/344:2017.
	methodQueryAlertingURL = "org.atsc.query.alertingUrl"

	maxAlertURLs  = 64
	maxAlertBytes = 4 << 20 // fetched for one list, or kept from earlier ones
)

// An alertList is what a notification or an answer says of the alert table.
type alertList struct {
	tag    receipt.Tag
	silent bool     // it says nothing, as when it holds only an OSN
	docs   []string // distinct AEATs
	alerts []listedAlert
	root   aeat.Extensions // of the first table
	err    error           // why some of it could not be read
}

// A listedAlert is an alert and the AEAT that it came in.
type listedAlert struct {
	aeat.Alert
	doc string
}

// An alertKey names a message. Some updates and cancellations reuse the ID of
// their alert, and some messages have none.
type alertKey struct {
	issuer, id, text string
	kind             aeat.Type
}

func (a listedAlert) key() alertKey {
	key := alertKey{issuer: a.Issuer, id: a.ID, kind: a.Type}
	if a.ID == "" {
		key.text = a.RefID + "\x00" + a.EventDesc.Pick() + "\x00" + a.Text.Pick()
	}
	return key
}

// queryAlerts asks for the current table. The list is never nil.
func (c *Client) queryAlerts(ctx context.Context, l *link) (*alertList, error) {
	// The type is named because some TVs take an empty list for none.
	params := a338.AlertingQuery{Types: []a338.AlertingType{a338.AlertingAEAT}}
	var result json.RawMessage
	err := c.ask(ctx, l, a338.MethodQueryAlerting, params, &result)
	if errors.Is(err, jsonrpc.MethodNotFound) {
		err = c.ask(ctx, l, methodQueryAlertingURL, params, &result)
	}
	if err != nil {
		return &alertList{silent: true}, err
	}
	return c.readAlerts(ctx, l, result), nil
}

// readAlerts reads a notification or an answer. It fetches the tables that the
// form of A/344:2017 9.2.9 gives by URL.
func (c *Client) readAlerts(ctx context.Context, l *link, message json.RawMessage) *alertList {
	var wire struct {
		receipt.Tagged
		Fragments []a338.AlertingFragment `json:"alertList"`
		URLs      []struct {
			Type a338.AlertingType `json:"alertingType"`
			URL  string            `json:"alertingUrl"`
		} `json:"urlList"`
	}
	if err := c.decode(message, &wire); err != nil {
		return &alertList{tag: wire.Tag, err: err}
	}
	var docs, refs []string
	for _, f := range wire.Fragments {
		if isAEAT(f.Type) {
			docs = append(docs, f.XML)
		}
	}
	for _, u := range wire.URLs {
		if isAEAT(u.Type) {
			refs = append(refs, u.URL)
		}
	}
	var err error
	if len(docs) == 0 && len(refs) > 0 {
		docs, err = c.fetchTables(ctx, l.dev, distinct(refs))
	}
	list := parseAlerts(distinct(docs))
	list.tag, list.err = wire.Tag, errors.Join(err, list.err)
	list.silent = wire.Tag == untagged && len(docs)+len(refs) == 0 && len(wire.Fragments)+len(wire.URLs) > 0
	return list
}

// fetchTables returns those of the tables that it could fetch.
func (c *Client) fetchTables(ctx context.Context, dev Device, refs []string) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, c.cfg.Timeout)
	defer cancel()
	var docs []string
	var errs []error
	if len(refs) > maxAlertURLs {
		errs = append(errs, fmt.Errorf("the TV lists %d tables, and only %d are fetched", len(refs), maxAlertURLs))
		refs = refs[:maxAlertURLs]
	}
	room := maxAlertBytes
	for _, ref := range refs {
		var data []byte
		body, err := c.getFrom(ctx, dev, c.cfg.httpClient(), ref, 0)
		if err == nil {
			data, err = fetch.ReadAll(body, room)
			body.Close()
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("%.200q: %w", ref, err))
			continue
		}
		docs, room = append(docs, string(data)), room-len(data)
	}
	return docs, errors.Join(errs...)
}

func parseAlerts(docs []string) *alertList {
	list := &alertList{docs: docs}
	var errs []error
	for i, doc := range docs {
		table, err := aeat.Parse([]byte(doc))
		if err != nil {
			errs = append(errs, err)
			continue
		}
		if i == len(errs) {
			list.root = table.Extensions
		}
		for _, a := range table.Alerts {
			list.alerts = append(list.alerts, listedAlert{a, doc})
		}
	}
	list.err = errors.Join(errs...)
	return list
}

func isAEAT(t a338.AlertingType) bool {
	return strings.EqualFold(string(t), string(a338.AlertingAEAT))
}

// distinct returns the first of each set of equal items, in order.
func distinct(items []string) []string {
	seen := make(map[string]bool)
	return slices.DeleteFunc(items, func(item string) bool {
		repeat := seen[item]
		seen[item] = true
		return repeat
	})
}

// value returns the list as the application gets it.
func (list *alertList) value() Alerts {
	table := &aeat.Table{Extensions: list.root}
	for _, a := range list.alerts {
		table.Alerts = append(table.Alerts, a.Alert)
	}
	return Alerts{Table: table, XML: strings.Join(list.docs, "\n"), Err: wrap("alerts", list.err)}
}

// empty reports whether the list is known to hold no alert.
func (list *alertList) empty() bool {
	return len(list.alerts) == 0 && list.err == nil && !list.silent
}

// sameText reports whether two lists would give the same value.
func (list *alertList) sameText(other *alertList) bool {
	return list.empty() && other.empty() ||
		slices.Equal(list.docs, other.docs) && fmt.Sprint(list.err) == fmt.Sprint(other.err)
}

// sameAlerts reports whether two readable lists hold the same alerts, however
// they are ordered and spread over tables.
func (list *alertList) sameAlerts(other *alertList) bool {
	return list.err == nil && other.err == nil && reflect.DeepEqual(list.index(), other.index())
}

func (list *alertList) index() map[alertKey]aeat.Alert {
	index := make(map[alertKey]aeat.Alert, len(list.alerts))
	for _, a := range list.alerts {
		index[a.key()] = a.Alert
	}
	return index
}

// lacks returns those of alerts that the list does not hold.
func (list *alertList) lacks(alerts []listedAlert) []listedAlert {
	return list.sift(alerts, false)
}

// holds returns those of alerts that the list holds too.
func (list *alertList) holds(alerts []listedAlert) []listedAlert {
	return list.sift(alerts, true)
}

func (list *alertList) sift(alerts []listedAlert, held bool) []listedAlert {
	index := list.index()
	return slices.DeleteFunc(slices.Clone(alerts), func(a listedAlert) bool {
		_, ok := index[a.key()]
		return ok != held
	})
}

// after returns the list with earlier alerts before its own. Past a limit the
// oldest give way, or a TV that never answers would make it grow for ever.
func (list *alertList) after(earlier []listedAlert) *alertList {
	var docs []string
	first, room := len(earlier), maxAlertBytes
	for i, a := range slices.Backward(earlier) {
		if len(docs) == 0 || a.doc != docs[len(docs)-1] {
			room -= len(a.doc)
			if room < 0 {
				break
			}
			docs = append(docs, a.doc)
		}
		first = i
	}
	slices.Reverse(docs)
	merged := *list
	merged.docs = distinct(append(docs, list.docs...))
	merged.alerts = slices.Concat(earlier[first:], list.alerts)
	return &merged
}
