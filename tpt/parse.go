package tpt

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
	"github.com/secondscreen/secondscreen/trigger"
)

// MaxSize is the size of the largest table that is read or written, in bytes.
const MaxSize = 8 << 20

const (
	namespace    = "http://www.atsc.org/XMLSchemas/iss/iss-tpt-1"
	majorVersion = 1
)

var (
	// ErrTooLarge reports a table of more than [MaxSize] bytes, or of more XML
	// elements or attributes than any real table has.
	ErrTooLarge = errors.New("tpt: table of more than 8 MiB, 131,072 elements or 524,288 attributes")

	// ErrMajorVersion reports a table whose major protocol version is not 1,
	// which a receiver discards.
	ErrMajorVersion = errors.New("tpt: unsupported major protocol version")
)

// Parse reads a TPT, in any namespace or none. Times are returned in UTC.
//
// It refuses a value that does not fit its type, and an application or event
// without its ID, since a guess could fire the wrong event. Other faults are
// left to [TPT.Validate].
func Parse(data []byte) (*TPT, error) { return parseRoot(data, "TPT", (*reader).tpt) }

// ParseAMT reads an AMT as [Parse] reads a TPT. The activations stay in the
// document's order.
func ParseAMT(data []byte) (*AMT, error) { return parseRoot(data, "AMT", (*reader).amt) }

// ParseURLList reads a UrlList as [Parse] reads a TPT.
func ParseURLList(data []byte) (*URLList, error) {
	return parseRoot(data, "UrlList", (*reader).urlList)
}

func parseRoot[T any](data []byte, name string, read func(*reader, *xmldoc.Element) *T) (*T, error) {
	root, r, err := parseXML(data)
	switch {
	case errors.Is(err, xmldoc.ErrTooLarge):
		return nil, ErrTooLarge
	case err != nil:
		return nil, fmt.Errorf("tpt: %w", err)
	case root.Name != name:
		return nil, fmt.Errorf("tpt: the root element is %.64q, not %s", root.Name, name)
	}
	return readRoot(r, root, read)
}

// parseXML returns a document's root, and a reader for it.
func parseXML(data []byte) (*xmldoc.Element, *reader, error) {
	root, verbatim, err := xmldoc.ParseVerbatim(data, MaxSize, capabilitiesName)
	return root, &reader{verbatim: verbatim}, err
}

// readRoot reads a table whose root element is known to be the right one.
func readRoot[T any](r *reader, root *xmldoc.Element, read func(*reader, *xmldoc.Element) *T) (*T, error) {
	// The version comes first: in another one, nothing else need make sense.
	if major := xmldoc.Value(&r.Reader, root, "majorProtocolVersion", majorVersion, xmldoc.ParseUint[uint64]); major != majorVersion {
		return nil, fmt.Errorf("%w %d in %s", ErrMajorVersion, major, root.Name)
	}
	table := read(r, root)
	if err := r.Err(); err != nil {
		return nil, fmt.Errorf("tpt: %w", err)
	}
	return table, nil
}

// A reader turns elements into values, and keeps the first error.
type reader struct {
	xmldoc.Reader
	verbatim xmldoc.Texts // of the Capabilities elements
}

func (r *reader) tpt(e *xmldoc.Element) *TPT {
	t := &TPT{
		ID:           e.Attr("id"),
		Version:      number[uint8](r, e, "tptVersion"),
		NoVersion:    e.Attr("tptVersion") == "",
		MinorVersion: number[uint8](r, e, "minorProtocolVersion"),
		ExpireDate:   r.Time(e, "expireDate"),
		UpdatingTime: time.Duration(number[uint16](r, e, "updatingTime")) * time.Second,
		ServiceID:    optional[uint16](r, e, "serviceID"),
		BaseURL:      e.Attr("baseURL"),
	}
	t.Extensions = split(e, func(c *xmldoc.Element) bool {
		switch name := ownName(e, c); {
		case name == "TDO":
			if t.Apps == nil {
				t.Apps = make([]App, 0, e.Count(name))
			}
			t.Apps = append(t.Apps, r.app(c))
		case name == "LiveTrigger" && t.LiveTrigger == nil:
			t.LiveTrigger = &LiveTrigger{
				URL:        c.Attr("URL"),
				PollPeriod: r.seconds(c, "pollPeriod"),
				Extensions: split(c, nil, "URL", "pollPeriod"),
			}
		default:
			return r.takeCapabilities(&t.Capabilities, c)
		}
		return true
	}, "majorProtocolVersion", "minorProtocolVersion", "id", "tptVersion", "expireDate", "updatingTime", "serviceID", "baseURL")
	return t
}

func (r *reader) app(e *xmldoc.Element) App {
	a := App{
		ID:           required[uint16](r, e, "appID"),
		Type:         optional[uint8](r, e, "appType"),
		Name:         e.Attr("appName"),
		GlobalID:     e.Attr("globalID"),
		Version:      optional[uint8](r, e, "appVersion"),
		CookieSpace:  number[uint8](r, e, "cookieSpace"),
		Frequency:    optional[Frequency](r, e, "frequencyOfUse"),
		ExpireDate:   r.Time(e, "expireDate"),
		Test:         r.Bool(e, "testTDO", false),
		Availability: r.availability(e),
	}
	var boundary xmldoc.Element // what is unknown in the ApplicationBoundary
	a.Extensions = split(e, func(c *xmldoc.Element) bool {
		switch ownName(e, c) {
		case "URL":
			a.URLs = append(a.URLs, r.url(c))
		case "ApplicationBoundary":
			if boundary.Attrs == nil {
				boundary.Attrs = c.Attrs
			}
			for _, origin := range c.Children {
				if ownName(c, origin) == "OriginURL" {
					a.Boundary = append(a.Boundary, origin.Text())
				} else {
					boundary.Children = append(boundary.Children, origin)
				}
			}
		case "ContentItem":
			a.ContentItems = append(a.ContentItems, r.contentItem(c))
		case "Event":
			a.Events = append(a.Events, r.event(c))
		default:
			return r.takeCapabilities(&a.Capabilities, c)
		}
		return true
	}, "appID", "appType", "appName", "globalID", "appVersion", "cookieSpace", "frequencyOfUse",
		"expireDate", "testTDO", "availInternet", "availBroadcast")
	a.BoundaryExtensions = boundary.Unknown()
	return a
}

func (r *reader) availability(e *xmldoc.Element) Availability {
	return Availability{NoInternet: !r.Bool(e, "availInternet", true), NoBroadcast: !r.Bool(e, "availBroadcast", true)}
}

func (r *reader) url(e *xmldoc.Element) URL {
	return URL{Value: e.Text(), Entry: r.Bool(e, "entry", false), Extensions: split(e, nil, "entry")}
}

func (r *reader) contentItem(e *xmldoc.Element) ContentItem {
	item := ContentItem{
		UpdatesAvail: r.Bool(e, "updatesAvail", false),
		PollPeriod:   r.seconds(e, "pollPeriod"),
		Size:         number[uint32](r, e, "size"),
		Availability: r.availability(e),
	}
	item.Extensions = split(e, collect(e, "URL", &item.URLs, r.url),
		"updatesAvail", "pollPeriod", "size", "availInternet", "availBroadcast")
	return item
}

func (r *reader) event(e *xmldoc.Element) Event {
	event := Event{
		ID:          required[uint16](r, e, "eventID"),
		Action:      Action(e.Attr("action")),
		Destination: number[Destination](r, e, "destination"),
		Diffusion:   r.seconds(e, "diffusion"),
	}
	if lower := Action(strings.ToLower(string(event.Action))); slices.Contains(actions[:], lower) {
		event.Action = lower
	}
	event.Extensions = split(e, collect(e, "Data", &event.Data, r.data), "eventID", "action", "destination", "diffusion")
	return event
}

func (r *reader) data(e *xmldoc.Element) Data {
	value, err := xmldoc.ParseBase64(e.Text())
	if err != nil {
		r.Fail(e.Errorf("%w", err))
	}
	return Data{ID: number[uint16](r, e, "dataID"), Value: value, Extensions: split(e, nil, "dataID")}
}

func (r *reader) amt(e *xmldoc.Element) *AMT {
	a := &AMT{
		SegmentID:    e.Attr("segmentId"),
		MinorVersion: number[uint8](r, e, "minorProtocolVersion"),
		Begin:        time.Duration(number[uint32](r, e, "beginMT")) * time.Millisecond,
	}
	a.Extensions = split(e, collect(e, "Activation", &a.Activations, r.activation),
		"majorProtocolVersion", "minorProtocolVersion", "segmentId", "beginMT")
	return a
}

func (r *reader) activation(e *xmldoc.Element) Activation {
	return Activation{
		Event: trigger.Event{
			AppID:   required[uint16](r, e, "targetTDO"),
			EventID: required[uint16](r, e, "targetEvent"),
			DataID:  number[uint16](r, e, "targetData"),
			HasData: e.Attr("targetData") != "",
		},
		Start:      time.Duration(required[uint32](r, e, "startTime")) * time.Millisecond,
		End:        time.Duration(number[uint32](r, e, "endTime")) * time.Millisecond,
		HasEnd:     e.Attr("endTime") != "",
		Extensions: split(e, nil, "targetTDO", "targetEvent", "targetData", "startTime", "endTime"),
	}
}

func (r *reader) urlList(e *xmldoc.Element) *URLList {
	l := new(URLList)
	single := map[string]*string{"NrtSignalingUrl": &l.Signaling, "UrsUrl": &l.Usage, "PdiUrl": &l.PDI}
	l.Extensions = split(e, func(c *xmldoc.Element) bool {
		switch name := ownName(e, c); {
		case name == "TptUrl":
			l.TPTs = append(l.TPTs, c.Text())
		case single[name] != nil && *single[name] == "":
			*single[name] = c.Text()
		default:
			return false
		}
		return true
	})
	return l
}

// seconds reads a period of up to 255 seconds.
func (r *reader) seconds(e *xmldoc.Element, name string) time.Duration {
	return time.Duration(number[uint8](r, e, name)) * time.Second
}
