// Package redact masks credentials in text that is bound for a log or an error.
package redact

import "strings"

// Mask stands for what was removed, as in [net/url.URL.Redacted].
const Mask = "xxxxx"

// Delimiters are the bytes that end a word, and so a URL, in prose, JSON and XML.
const Delimiters = " \t\r\n\"<>"

const (
	hexDigits    = "0123456789abcdefABCDEF"
	base32Digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"
	secretLength = 26 // of the result of crypto/rand.Text
)

// Text masks, wherever they stand in s:
//   - the userinfo, query and parameter fragment of a URL or an absolute path;
//   - the UUID of the broadcaster's secret path, which follows "a338/";
//   - a path segment made by crypto/rand.Text, as the script binding's secret is;
//   - the string of a JSON member that is named like a credential.
func Text(s string) string {
	var out strings.Builder
	for s != "" {
		end := strings.IndexAny(s, Delimiters)
		if end < 0 {
			end = len(s)
		}
		word := s[:end]
		out.WriteString(maskSegments(maskQuery(maskUserinfo(word))))
		s = s[end:]
		if start, stop := credentialValue(word, s); stop > start {
			out.WriteString(s[:start] + Mask)
			s = s[stop:]
		}
		if s != "" {
			out.WriteByte(s[0])
			s = s[1:]
		}
	}
	return out.String()
}

// maskUserinfo looks at every URL in word. A list, or escaped XML, has several.
func maskUserinfo(word string) string {
	if !strings.Contains(word, "@") {
		return word
	}
	parts := strings.Split(word, "/")
	for i := 2; i < len(parts); i++ {
		// Some write a slash in JSON as \/.
		if at := strings.LastIndexByte(parts[i], '@'); at >= 0 && (parts[i-1] == "" || parts[i-1] == `\`) {
			parts[i] = Mask + parts[i][at:]
		}
	}
	return strings.Join(parts, "/")
}

// maskQuery leaves alone a word with neither a scheme nor a leading slash, such
// as an A/105 trigger.
func maskQuery(word string) string {
	i := strings.IndexAny(word, "?#")
	if i <= 0 || word[0] != '/' && !strings.HasPrefix(word, `\/`) && !strings.Contains(word[:i], ":") {
		return word
	}
	query := strings.TrimRight(word[i+1:], `\:,)`) // what the text around a URL adds
	if query == "" || word[i] == '#' && !strings.ContainsAny(query, "=?") {
		return word
	}
	return word[:i+1] + Query(query) + word[i+1+len(query):]
}

// Query masks the query of a URL, unless it is one number that a standard defines.
func Query(query string) string {
	switch name, value, _ := strings.Cut(query, "="); name {
	case "ServiceInfoType", "ESGRequesttype", "clientDialVer", "mt":
		if strings.Trim(value, hexDigits+".") == "" {
			return query
		}
	}
	if query == "" {
		return ""
	}
	return Mask
}

func maskSegments(word string) string {
	if !strings.Contains(word, "/") {
		return word
	}
	segments := strings.Split(word, "/")
	previous := segments[0] // the last that is not empty
	for i := 1; i < len(segments); i++ {
		segment := segments[i]
		if segment == "" {
			continue
		}
		afterUUID, afterText := strings.TrimLeft(segment, hexDigits+"-"), strings.TrimLeft(segment, base32Digits)
		switch {
		case strings.TrimSuffix(previous, `\`) == "a338" && len(segment)-len(afterUUID) > len("01234567"):
			segments[i] = Mask + afterUUID
		case len(segment)-len(afterText) == secretLength:
			segments[i] = Mask + afterText
		}
		previous = segment
	}
	return strings.Join(segments, "/")
}

// credentialValue returns where in rest the string of a JSON member lies, if
// word, which rest follows, names a credential. Otherwise it returns zeros.
func credentialValue(word, rest string) (start, stop int) {
	const space = " \t\r\n"
	value, quoted := strings.CutPrefix(rest, `"`)
	value, member := strings.CutPrefix(strings.TrimLeft(value, space), ":")
	value, nested := strings.CutPrefix(strings.TrimLeft(value, space), `\`) // JSON within a JSON string
	value, isString := strings.CutPrefix(value, `"`)
	if !quoted || !member || !isString || !namesCredential(word) {
		return 0, 0
	}
	start = len(rest) - len(value)
	for stop = start; stop < len(rest) && rest[stop] != '"'; stop++ {
		if nested && strings.HasPrefix(rest[stop:], `\"`) {
			break
		}
		if rest[stop] == '\\' {
			stop++
		}
	}
	return start, min(stop, len(rest))
}

func namesCredential(name string) bool {
	name = strings.ToLower(name)
	for _, part := range [...]string{"token", "secret", "password", "authorization", "credential", "cookie", "apikey", "api_key"} {
		if strings.Contains(name, part) {
			return true
		}
	}
	return false
}
