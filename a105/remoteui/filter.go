package remoteui

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/discovery/upnp"
)

const maxFilter = 4 << 10

// A filter is a UIFilter: terms that must all hold.
type filter []term

type term struct {
	values  func(UI) []string
	pattern []string // in lower case, split at each "*"
}

// parseFilter reads "*", nothing, or comma-separated terms name="pattern".
func parseFilter(s string) (filter, error) {
	if len(s) > maxFilter {
		return nil, fmt.Errorf("longer than %d bytes", maxFilter)
	}
	s = strings.TrimSpace(s)
	if s == "*" || s == `"*"` {
		return nil, nil
	}
	var f filter
	for s != "" {
		name, rest, _ := strings.Cut(s, "=")
		rest, opened := strings.CutPrefix(strings.TrimSpace(rest), `"`)
		pattern, rest, closed := strings.Cut(rest, `"`)
		rest, more := strings.CutPrefix(strings.TrimSpace(rest), ",")
		if !opened || !closed || !more && rest != "" {
			return nil, fmt.Errorf(`term %d is not name="value"`, len(f)+1)
		}
		values := field(strings.TrimSpace(name))
		if values == nil {
			return nil, fmt.Errorf("term %d names no part of a listing", len(f)+1)
		}
		f = append(f, term{values, strings.Split(strings.ToLower(pattern), "*")})
		s = strings.TrimSpace(rest)
	}
	return f, nil
}

// field returns the reader of a listing's element or attribute, or nil. The name
// may follow that of its parent, as in "protocol@shortName".
func field(name string) func(UI) []string {
	switch strings.ToLower(name[strings.LastIndex(name, "@")+1:]) {
	case "uiid":
		return func(u UI) []string { return []string{u.ID} }
	case "name":
		return func(u UI) []string { return []string{u.Name} }
	case "description":
		return func(u UI) []string { return []string{u.Description} }
	case "fork":
		return func(u UI) []string { return []string{strconv.FormatBool(u.Fork)} }
	case "lifetime":
		return func(u UI) []string { return []string{seconds(u.Lifetime)} }
	case "uri":
		return UI.URIs
	case "shortname":
		return func(u UI) []string { return collect(u.Protocols, func(p Protocol) string { return p.ShortName }) }
	case "protocolinfo":
		return func(u UI) []string { return collect(u.Protocols, func(p Protocol) string { return p.Info }) }
	case "mimetype":
		return iconField(func(i upnp.Icon) string { return i.MIMEType })
	case "width":
		return iconField(func(i upnp.Icon) string { return strconv.Itoa(i.Width) })
	case "height":
		return iconField(func(i upnp.Icon) string { return strconv.Itoa(i.Height) })
	case "depth":
		return iconField(func(i upnp.Icon) string { return strconv.Itoa(i.Depth) })
	case "url":
		return iconField(func(i upnp.Icon) string { return i.URL })
	}
	return nil
}

func iconField(value func(upnp.Icon) string) func(UI) []string {
	return func(u UI) []string { return collect(u.Icons, value) }
}

func collect[T any](items []T, value func(T) string) []string {
	values := make([]string, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	return values
}

func (f filter) rejects(u UI) bool {
	// The empty value lets "*" hold for a UI that lacks the element.
	return slices.ContainsFunc(f, func(t term) bool {
		values := t.values(u)
		if len(values) == 0 {
			return !t.matches("")
		}
		return !slices.ContainsFunc(values, t.matches)
	})
}

func (t term) matches(value string) bool {
	value, ok := strings.CutPrefix(strings.ToLower(value), t.pattern[0])
	last := len(t.pattern) - 1
	if last == 0 {
		return ok && value == ""
	}
	for i := 1; ok && i < last; i++ {
		_, value, ok = strings.Cut(value, t.pattern[i])
	}
	return ok && strings.HasSuffix(value, t.pattern[last])
}
