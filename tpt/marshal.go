package tpt

import (
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Marshal returns the table as XML, leaving out the attributes that have their
// defaults. It refuses a table that [TPT.Validate] finds fault with.
func (t *TPT) Marshal() ([]byte, error) { return marshalRoot(t.Validate(), t.write) }

// Marshal returns the table as XML. It refuses what [AMT.Validate] does.
func (a *AMT) Marshal() ([]byte, error) { return marshalRoot(a.Validate(), a.write) }

// Marshal returns the list as XML. It refuses what [URLList.Validate] does.
func (l *URLList) Marshal() ([]byte, error) { return marshalRoot(l.Validate(), l.write) }

func marshalRoot(findings error, write func(*writer)) ([]byte, error) {
	if findings != nil {
		return nil, findings
	}
	var w writer
	w.Declaration()
	write(&w)
	data, err := w.Bytes()
	switch {
	case err != nil:
		return nil, fmt.Errorf("tpt: %w", err)
	case len(data) > MaxSize:
		return nil, ErrTooLarge
	}
	return data, nil
}

type writer struct{ xmldoc.Writer }

// finish closes the open element after its extensions.
func (w *writer) finish(x Extensions) {
	w.Extensions(x)
	w.End()
}

func (t *TPT) write(w *writer) {
	w.Start("TPT",
		xmldoc.A("xmlns", namespace),
		nonZero("minorProtocolVersion", t.MinorVersion),
		xmldoc.A("id", t.ID),
		decimal("tptVersion", t.Version),
		date("expireDate", t.ExpireDate),
		nonZero("updatingTime", t.UpdatingTime/time.Second),
		nonNil("serviceID", t.ServiceID),
		xmldoc.Opt("baseURL", t.BaseURL),
	)
	t.Capabilities.write(w)
	if live := t.LiveTrigger; live != nil {
		w.Start("LiveTrigger", xmldoc.A("URL", live.URL), nonZero("pollPeriod", live.PollPeriod/time.Second))
		w.finish(live.Extensions)
	}
	for i := range t.Apps {
		t.Apps[i].write(w)
	}
	w.finish(t.Extensions)
}

func (a *App) write(w *writer) {
	w.Start("TDO",
		decimal("appID", a.ID),
		nonNil("appType", a.Type),
		xmldoc.Opt("appName", a.Name),
		xmldoc.Opt("globalID", a.GlobalID),
		nonNil("appVersion", a.Version),
		nonZero("cookieSpace", a.CookieSpace),
		nonNil("frequencyOfUse", a.Frequency),
		date("expireDate", a.ExpireDate),
		when(a.Test, xmldoc.A("testTDO", "true")),
		when(a.NoInternet, xmldoc.A("availInternet", "false")),
		when(a.NoBroadcast, xmldoc.A("availBroadcast", "false")),
	)
	w.urls(a.URLs)
	a.Capabilities.write(w)
	if len(a.Boundary) > 0 {
		w.Start("ApplicationBoundary")
		for _, origin := range a.Boundary {
			w.Leaf("OriginURL", origin)
		}
		w.finish(a.BoundaryExtensions)
	}
	for _, item := range a.ContentItems {
		item.write(w)
	}
	for _, event := range a.Events {
		event.write(w)
	}
	w.finish(a.Extensions)
}

func (w *writer) urls(urls []URL) {
	for _, u := range urls {
		w.Start("URL", when(u.Entry, xmldoc.A("entry", "true")))
		w.Text(u.Value)
		w.finish(u.Extensions)
	}
}

func (item *ContentItem) write(w *writer) {
	w.Start("ContentItem",
		when(item.UpdatesAvail, xmldoc.A("updatesAvail", "true")),
		nonZero("pollPeriod", item.PollPeriod/time.Second),
		nonZero("size", item.Size),
		when(item.NoInternet, xmldoc.A("availInternet", "false")),
		when(item.NoBroadcast, xmldoc.A("availBroadcast", "false")),
	)
	w.urls(item.URLs)
	w.finish(item.Extensions)
}

func (e *Event) write(w *writer) {
	w.Start("Event",
		decimal("eventID", e.ID),
		xmldoc.A("action", string(e.Action)),
		nonZero("destination", e.Destination),
		nonZero("diffusion", e.Diffusion/time.Second),
	)
	for _, d := range e.Data {
		w.Start("Data", decimal("dataID", d.ID))
		w.Text(base64.StdEncoding.EncodeToString(d.Value))
		w.finish(d.Extensions)
	}
	w.finish(e.Extensions)
}

func (a *AMT) write(w *writer) {
	w.Start("AMT",
		xmldoc.A("xmlns", namespace),
		nonZero("minorProtocolVersion", a.MinorVersion),
		xmldoc.A("segmentId", a.SegmentID),
		nonZero("beginMT", a.Begin.Milliseconds()),
	)
	for _, act := range a.Activations {
		w.Start("Activation",
			decimal("targetTDO", act.Event.AppID),
			decimal("targetEvent", act.Event.EventID),
			when(act.Event.HasData, decimal("targetData", act.Event.DataID)),
			decimal("startTime", act.Start.Milliseconds()),
			when(act.HasEnd, decimal("endTime", act.End.Milliseconds())),
		)
		w.finish(act.Extensions)
	}
	w.finish(a.Extensions)
}

func (l *URLList) write(w *writer) {
	w.Start("UrlList", xmldoc.A("xmlns", namespace))
	leaf := func(name, url string) {
		if url != "" {
			w.Leaf(name, url)
		}
	}
	for _, url := range l.TPTs {
		leaf("TptUrl", url)
	}
	leaf("NrtSignalingUrl", l.Signaling)
	leaf("UrsUrl", l.Usage)
	leaf("PdiUrl", l.PDI)
	w.finish(l.Extensions)
}

type integer interface {
	~uint8 | ~uint16 | ~uint32 | ~int64
}

// when returns attr or else the zero Attr, which is not written.
func when(present bool, attr xml.Attr) xml.Attr {
	if !present {
		return xml.Attr{}
	}
	return attr
}

func decimal[T integer](name string, n T) xml.Attr {
	return xmldoc.A(name, strconv.FormatInt(int64(n), 10))
}

func nonZero[T integer](name string, n T) xml.Attr { return when(n != 0, decimal(name, n)) }

func nonNil[T integer](name string, n *T) xml.Attr {
	if n == nil {
		return xml.Attr{}
	}
	return decimal(name, *n)
}

func date(name string, t time.Time) xml.Attr {
	return when(!t.IsZero(), xmldoc.A(name, t.UTC().Format(time.RFC3339Nano)))
}
