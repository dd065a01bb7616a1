package ssdp

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// requiredHeaders lists what UPnP Device Architecture 1.1 asks
// of each kind, less what version 1.0 did not have and the kind implies.
func (k Kind) requiredHeaders() []string {
	switch k {
	case KindAlive:
		return []string{"HOST", "CACHE-CONTROL", "LOCATION", "NT", "SERVER", "USN"}
	case KindByeBye:
		return []string{"HOST", "NT", "USN"}
	case KindUpdate:
		return []string{"HOST", "LOCATION", "NT", "USN", "BOOTID.UPNP.ORG", nextBootID}
	case KindSearch:
		return []string{"HOST", "ST"}
	case KindResponse:
		return []string{"CACHE-CONTROL", "LOCATION", "SERVER", "ST", "USN"}
	}
	return nil
}

const nextBootID = "NEXTBOOTID.UPNP.ORG"

// Validate reports an unknown kind, missing headers, and headers that cannot
// be written as they are.
func (m Message) Validate() error {
	var errs []error
	report := func(format string, args ...any) {
		errs = append(errs, fmt.Errorf("ssdp: "+format, args...))
	}
	own := m.fields()
	all := slices.Concat(own, m.Header)
	required := m.Kind.requiredHeaders()
	if required == nil {
		report("unknown kind %q", m.Kind)
	}
	for _, name := range required {
		if all.Get(name) == "" {
			report("%s is missing", name)
		}
	}
	if m.MaxAge != 0 && m.MaxAge < time.Second || m.MX != 0 && m.MX < time.Second {
		report("max-age and MX must be a second or more")
	}
	for _, f := range all {
		if !isToken(f.Name) {
			report("%q is not a header name", f.Name)
		}
		if strings.ContainsFunc(f.Value, func(r rune) bool { return r != '\t' && unicode.IsControl(r) }) {
			report("header %q holds a control character", f.Name)
		}
	}
	for _, f := range m.Header {
		same := func(g Field) bool { return strings.EqualFold(f.Name, g.Name) }
		if slices.ContainsFunc(own, same) || same(Field{Name: "CONTENT-LENGTH"}) {
			report("header %q repeats one that the message supplies", f.Name)
		}
	}
	return errors.Join(errs...)
}

// Marshal returns m as a datagram, with durations in whole seconds. It refuses
// what [Message.Validate] reports, and a result above 8 KiB.
func (m Message) Marshal() ([]byte, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	body, err := m.body()
	if err != nil {
		return nil, fmt.Errorf("ssdp: DevName: %w", err)
	}
	fields := append(m.fields(), m.Header...)
	if len(body) > 0 {
		fields = append(fields, Field{"CONTENT-LENGTH", strconv.Itoa(len(body))})
	}
	data := append(make([]byte, 0, 512), m.Kind.startLine()...)
	for _, f := range fields {
		data = append(data, strings.TrimSpace(f.Name+": "+f.Value)...)
		data = append(data, "\r\n"...)
	}
	data = append(append(data, "\r\n"...), body...)
	if len(data) > maxDatagram {
		return nil, fmt.Errorf("ssdp: datagram of %d bytes exceeds %d", len(data), maxDatagram)
	}
	return data, nil
}

func (k Kind) startLine() string {
	switch k {
	case KindSearch:
		return "M-SEARCH * HTTP/1.1\r\n"
	case KindResponse:
		return "HTTP/1.1 200 OK\r\n"
	}
	return "NOTIFY * HTTP/1.1\r\n"
}

// fields returns the headers that come from m's kind and typed fields.
func (m Message) fields() Header {
	var h Header
	add := func(name, value string) {
		if value = strings.Trim(value, " \t"); value != "" {
			h = append(h, Field{name, value})
		}
	}
	add("HOST", m.Host)
	switch m.Kind {
	case KindSearch:
		add("MAN", `"ssdp:discover"`)
	case KindResponse:
		h = append(h, Field{Name: "EXT"})
	default:
		add("NTS", string(m.Kind))
	}
	if m.MX > 0 {
		add("MX", formatSeconds(m.MX))
	}
	if m.MaxAge > 0 {
		add("CACHE-CONTROL", "max-age="+formatSeconds(m.MaxAge))
	}
	add("LOCATION", m.Location)
	add("SERVER", m.Server)
	add(m.Kind.typeHeader(), m.Type)
	add("USN", m.USN)
	add("BOOTID.UPNP.ORG", m.BootID)
	return h
}

func (m Message) body() ([]byte, error) {
	if m.DevName == "" {
		return nil, nil
	}
	var w xmldoc.Writer
	w.Leaf("DevName", m.DevName)
	return w.Bytes()
}

func formatSeconds(d time.Duration) string { return strconv.FormatInt(int64(d/time.Second), 10) }
