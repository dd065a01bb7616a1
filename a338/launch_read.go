package a338

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"
)

// readLaunch reads the usable entries of a payload, or of a list of payloads.
func readLaunch(data []byte) (Launch, error) {
	var v any
	data = withoutFinalCommas(data)
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	if err := dec.Decode(&v); err != nil {
		return Launch{}, fmt.Errorf("malformed JSON: %w", err)
	}
	if len(bytes.TrimSpace(data[dec.InputOffset():])) > 0 {
		return Launch{}, errors.New("malformed JSON: text follows the value")
	}
	payloads := asList(v)
	if len(payloads) == 0 {
		return Launch{}, errNotObject
	}
	var apps, installs []any
	extra := make(map[string]any)
	for _, p := range payloads {
		object, ok := p.(map[string]any)
		if !ok {
			return Launch{}, errNotObject
		}
		apps, installs = append(apps, asList(object["launch"])...), append(installs, asList(object["install"])...)
		maps.Copy(extra, object)
	}
	delete(extra, "launch")
	delete(extra, "install")

	l := Launch{Extra: nilIfEmpty(extra)}
	var skipped firstError
	for i, v := range apps {
		if link, kind, extra := readEntry(&skipped, fmt.Sprintf("launch[%d]", i), v, "launchUrl", "appType"); link != "" {
			l.Apps = append(l.Apps, App{link, AppType(kind), extra})
		}
	}
	if len(apps) > 0 && l.Apps == nil {
		return Launch{}, skipped.err // Installing is no fallback for launching.
	}
	for i, v := range installs {
		if link, store, extra := readEntry(&skipped, fmt.Sprintf("install[%d]", i), v, "installUrl", "appStoreId"); link != "" {
			l.Installs = append(l.Installs, Install{link, store, extra})
		}
	}
	if l.Apps == nil && l.Installs == nil {
		return l, skipped.err
	}
	return l, nil
}

var errNotObject = errors.New("not a JSON object")

// readEntry returns the parts of an entry. If it is unusable, link is empty and
// skipped is told why.
func readEntry(skipped *firstError, place string, v any, urlKey, otherKey string) (link, other string, extra map[string]any) {
	object, ok := v.(map[string]any)
	if !ok {
		skipped.fail("%s: not an object", place)
		return "", "", nil
	}
	// The 2015 candidate writes "launchURL" and, beside it, "applicationType".
	if rename(object, strings.TrimSuffix(urlKey, "Url")+"URL", urlKey) && otherKey == "appType" {
		rename(object, "applicationType", otherKey)
	}
	var w launchWriter
	take := func(key string) string {
		text, ok := object[key].(string)
		if !ok && object[key] != nil {
			w.fail("%s.%s: not a string", place, key)
		}
		delete(object, key)
		return text
	}
	link, other = strings.TrimSpace(take(urlKey)), take(otherKey)
	w.entry(place+".", urlKey, link, otherKey, other, object)
	if w.err != nil {
		skipped.fail("%w", w.err)
		return "", "", nil
	}
	return link, other, nilIfEmpty(object)
}

// rename gives a property another name if that is free, and reports whether it did.
func rename(object map[string]any, from, to string) bool {
	if object[from] == nil || object[to] != nil {
		return false
	}
	object[to] = object[from]
	delete(object, from)
	return true
}

// asList takes a lone value for a list of one, and null for none.
func asList(v any) []any {
	if list, ok := v.([]any); ok || v == nil {
		return list
	}
	return []any{v}
}

func nilIfEmpty(object map[string]any) map[string]any {
	if len(object) == 0 {
		return nil
	}
	return object
}

// withoutFinalCommas blanks each comma that ends a list, as one does in the 2015
// candidate's example.
func withoutFinalCommas(data []byte) []byte {
	data = bytes.Clone(data)
	quoted := false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case c == ',' && !quoted && bytes.HasPrefix(bytes.TrimLeft(data[i+1:], " \t\r\n"), []byte("]")):
			data[i] = ' '
		}
	}
	return data
}
