package cd

import (
	"strconv"
	"strings"
)

// parseContentRange returns the first byte of a range and the size of its file,
// which is -1 if unstated (RFC 9110 14.4). The last byte may be one too far, as
// some servers count it.
func parseContentRange(field string) (first, size int64, ok bool) {
	rest, ok := strings.CutPrefix(strings.ToLower(field), "bytes")
	span, total, _ := strings.Cut(strings.TrimLeft(rest, " ="), "/")
	from, to, _ := strings.Cut(span, "-")
	number := func(text string) int64 {
		n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 63)
		ok = ok && err == nil
		return int64(n)
	}
	first, last := number(from), number(to)
	if size = -1; total != "" && total != "*" {
		size = number(total)
	}
	return first, size, ok && first <= last && (size < 0 || first < size && last <= size)
}
