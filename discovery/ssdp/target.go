package ssdp

import (
	"slices"
	"strconv"
	"strings"
)

// Search targets that every UPnP device answers.
const (
	All        = "ssdp:all"        // each of its devices and services
	RootDevice = "upnp:rootdevice" // once for the whole device
)

// mendType undoes the misprints in the examples of A/338, which some products
// copy: a space before the device's name, and a dot before "device".
func mendType(t string) string {
	const atsc = "urn:schemas-atsc.org"
	if !strings.HasPrefix(t, atsc) {
		return t
	}
	if strings.Contains(t, " ") {
		t = strings.ReplaceAll(t, " ", "")
	}
	if rest, ok := strings.CutPrefix(t, atsc+".device:"); ok {
		return atsc + ":device:" + rest
	}
	return t
}

// A version is a type's major and minor number. UPnP writes "1", ATSC "1.0".
type version [2]uint64

// splitVersion separates a URN from its version. Any other type is all name.
func splitVersion(t string) (name string, v version) {
	if !hasPrefixFold(t, "urn:") {
		return t, version{}
	}
	i := strings.LastIndexByte(t, ':')
	for n, part := range strings.SplitN(t[i+1:], ".", len(v)) {
		var err error
		if v[n], err = strconv.ParseUint(part, 10, 32); err != nil {
			return t, version{}
		}
	}
	return t[:i], v
}

// satisfies reports whether a service of the offered type is what target asks
// for. Later versions are backward compatible, so they do too.
func satisfies(offered, target string) bool {
	if strings.EqualFold(target, All) {
		return true
	}
	name, have := splitVersion(offered)
	wanted, want := splitVersion(target)
	return strings.EqualFold(name, wanted) && slices.Compare(have[:], want[:]) >= 0
}
