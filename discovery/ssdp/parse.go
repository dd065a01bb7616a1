package ssdp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Parse reads one datagram of up to 8 KiB. It takes what real devices send:
// any letter case, bare line feeds, no closing blank line, missing headers and
// broken lines, which it skips. [Message.Validate] reports what is lacking.
func Parse(data []byte) (Message, error) {
	if len(data) > maxDatagram {
		return Message{}, fmt.Errorf("ssdp: datagram of %d bytes exceeds %d", len(data), maxDatagram)
	}
	start, rest := cutLine(strings.Trim(string(data), "\x00\r\n"))
	kind, err := parseStart(start)
	if err != nil {
		return Message{}, err
	}
	m := Message{Kind: kind}
	notify := kind == ""
	others := make(Header, 0, 16) // on the stack, until their number is known
	for rest != "" {
		var line string
		if line, rest = cutLine(rest); line == "" {
			m.DevName = parseDevName(rest)
			break
		}
		colon := strings.IndexByte(line, ':')
		if colon < 0 {
			continue
		}
		name, value := strings.TrimSpace(line[:colon]), strings.TrimSpace(line[colon+1:])
		if !m.set(name, value) && isToken(name) {
			others = append(others, Field{name, value})
		}
	}
	if notify && (m.Kind == "" || m.Kind == KindSearch || m.Kind == KindResponse) {
		return Message{}, errors.New("ssdp: NOTIFY has no usable NTS header")
	}
	m.Type, m.Header = mendType(m.Type), append(Header(nil), others...)
	return m, nil
}

func cutLine(s string) (line, rest string) {
	if i := strings.IndexByte(s, '\n'); i >= 0 {
		s, rest = s[:i], s[i+1:]
	}
	return strings.TrimSpace(s), rest
}

// parseStart reads the first line. It leaves a notification's kind empty.
func parseStart(line string) (Kind, error) {
	word, rest, _ := strings.Cut(line, " ")
	status, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	switch {
	case strings.EqualFold(word, "NOTIFY"):
		return "", nil
	case strings.EqualFold(word, "M-SEARCH"):
		return KindSearch, nil
	case hasPrefixFold(word, "HTTP/1.") && status == "200":
		return KindResponse, nil
	}
	return "", fmt.Errorf("ssdp: line 1: %.40q is not NOTIFY, M-SEARCH or a 200 response", line)
}

// set stores a header that m has a field for, or that its kind implies, and
// reports whether it was one. Of repeated headers the first counts.
func (m *Message) set(name, value string) bool {
	// Most devices write capitals, for which plain comparison is much quicker.
	is := func(s string) bool { return len(name) == len(s) && (name == s || strings.EqualFold(name, s)) }
	switch {
	case is(m.Kind.typeHeader()):
		m.Type = cmp.Or(m.Type, value)
	case is("NTS") && m.Kind == "":
		m.Kind = Kind(strings.ToLower(value))
	case is("HOST"):
		m.Host = cmp.Or(m.Host, value)
	case is("USN"):
		m.USN = cmp.Or(m.USN, value)
	case is("LOCATION"):
		m.Location = cmp.Or(m.Location, value)
	case is("SERVER"):
		m.Server = cmp.Or(m.Server, value)
	case is("BOOTID.UPNP.ORG"):
		m.BootID = cmp.Or(m.BootID, value)
	case is("CACHE-CONTROL"):
		m.MaxAge = cmp.Or(m.MaxAge, parseMaxAge(value))
	case is("MX"):
		m.MX = cmp.Or(m.MX, parseSeconds(value))
	default:
		return is("EXT") || is("MAN") || is("CONTENT-LENGTH")
	}
	return true
}

func parseMaxAge(cacheControl string) time.Duration {
	for directive := range strings.SplitSeq(cacheControl, ",") {
		name, value, _ := strings.Cut(directive, "=")
		if strings.EqualFold(strings.TrimSpace(name), "max-age") {
			return parseSeconds(value)
		}
	}
	return 0
}

// parseSeconds reads the leading digits of s, saturating where they would
// overflow.
func parseSeconds(s string) time.Duration {
	var n time.Duration
	for _, c := range strings.TrimLeft(s, " \t\"") {
		if c < '0' || c > '9' {
			break
		}
		n = min(n*10+time.Duration(c-'0'), math.MaxInt32)
	}
	return n * time.Second
}

// parseDevName finds the DevName element, as the body's root or just below it.
func parseDevName(body string) string {
	// Nearly every body is the bare element and a plain name, and needs no parser.
	name, opened := strings.CutPrefix(body, "<DevName>")
	name, closed := strings.CutSuffix(name, "</DevName>")
	if opened && closed && !strings.ContainsFunc(name, needsParser) {
		return strings.TrimSpace(name)
	}
	root, err := xmldoc.Parse([]byte(body), maxDatagram)
	switch {
	case err != nil:
		return ""
	case root.Name == "DevName":
		return root.Text()
	}
	return root.ChildText("DevName")
}

// needsParser reports whether r is markup, or may be mended as XML is read.
func needsParser(r rune) bool {
	return r == '<' || r == '>' || r == '&' || r < ' ' || r >= unicode.ReplacementChar
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}
