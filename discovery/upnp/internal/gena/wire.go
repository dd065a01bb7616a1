package gena

import (
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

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

// Parse reads a property set of at most 4 MiB. It removes one layer of
// escaping and keeps any padding. A value that a device sent as elements,
// without escaping it, is given as XML.
func Parse(data []byte) (map[string]string, error) {
	root, err := xmldoc.ParseLossy(data, maxBody)
	if err != nil {
		return nil, err
	}
	if root.Name != "propertyset" {
		return nil, root.Errorf("not a property set")
	}
	values := map[string]string{}
	for property := range root.All("property") {
		for _, variable := range property.Children {
			values[variable.Name] = valueOf(variable)
		}
	}
	return values, nil
}

func valueOf(variable *xmldoc.Element) string {
	if len(variable.Children) == 0 {
		return variable.RawText()
	}
	var value strings.Builder
	value.WriteString(variable.Text())
	for _, e := range variable.Unknown().Elements {
		value.WriteString(e.XML)
	}
	return value.String()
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
