package gena

import (
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const (
	methodSubscribe   = "SUBSCRIBE"
	methodUnsubscribe = "UNSUBSCRIBE"
	methodNotify      = "NOTIFY"

	typeEvent     = "upnp:event"
	subtypeChange = "upnp:propchange"

	maxBody      = 4 << 20
	defaultLease = 30 * time.Minute
	maxLease     = 24 * time.Hour
)

// A Property is an evented state variable and its value.
type Property struct {
	Name  string
	Value string
}

// Parse reads a property set of at most 4 MiB into an event's Values. A variable
// that is given two values has the last, and Gap is set.
func Parse(data []byte) (Event, error) {
	root, err := xmldoc.ParseLossy(data, maxBody)
	if err != nil {
		return Event{}, err
	}
	if !strings.EqualFold(root.Name, "propertyset") {
		return Event{}, root.Errorf("not a property set")
	}
	e := Event{Values: map[string]string{}}
	wrapped := uda.Child(root, "property") != nil
	for _, child := range root.Children {
		variables := child.Children
		switch {
		case !strings.EqualFold(child.Name, "property"):
			if wrapped && child.Space != "" {
				continue // a vendor's extension
			}
			variables = []*xmldoc.Element{child} // a variable without its property
		case len(variables) == 0 && child.Text() != "":
			return Event{}, child.Errorf("a value without a variable")
		}
		for _, variable := range variables {
			value := uda.Value(variable)
			if earlier, ok := e.Values[variable.Name]; ok && earlier != value {
				e.Gap = true
			}
			e.Values[variable.Name] = value
		}
	}
	if len(e.Values) == 0 && root.Text() != "" {
		return Event{}, root.Errorf("text in place of properties")
	}
	return e, nil
}

func marshal(properties []Property) ([]byte, error) {
	var w xmldoc.Writer
	w.Declaration()
	w.Start("e:propertyset", xmldoc.A("xmlns:e", "urn:schemas-upnp-org:event-1-0"))
	for _, p := range properties {
		w.Start("e:property")
		w.Leaf(p.Name, p.Value)
		w.End()
	}
	w.End()
	return w.Bytes()
}

// nextSEQ wraps to 1, since 0 marks the first event (UDA 1.1, Eventing).
func nextSEQ(seq uint32) uint32 {
	if seq == math.MaxUint32 {
		return 1
	}
	return seq + 1
}

// parseLease reads a TIMEOUT header. What is absent, infinite or unreadable
// gives the default.
func parseLease(header string) time.Duration {
	text := strings.TrimPrefix(strings.ToLower(header), "second-")
	text, _, _ = strings.Cut(text, ".")
	seconds, err := strconv.ParseUint(text, 10, 64)
	if err != nil || seconds == 0 {
		return defaultLease
	}
	return time.Duration(min(seconds, uint64(maxLease/time.Second))) * time.Second
}

func formatLease(d time.Duration) string { return fmt.Sprintf("Second-%d", d/time.Second) }

// setHeader keeps the name in capitals, as some devices require.
func setHeader(h http.Header, name, value string) { h[name] = []string{value} }

// headerValue returns a header, even if a space follows its name.
func headerValue(h http.Header, name string) string {
	value := h.Get(name)
	for key, values := range h {
		if value == "" && len(values) > 0 && strings.EqualFold(strings.TrimSpace(key), name) {
			value = values[0]
		}
	}
	return value
}

// sameSID compares two SIDs, whatever their case, quotes or "uuid:".
func sameSID(a, b string) bool {
	bare := func(sid string) string {
		return strings.TrimSpace(strings.TrimPrefix(strings.ToLower(strings.Trim(sid, `"<>`)), "uuid:"))
	}
	return bare(a) == bare(b)
}
