package a338test

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
)

// An object is a JSON object. Unlike a struct, it tells letter cases apart.
type object = map[string]any

// A shape judges a JSON value, which is nil if it is null or absent.
type shape func(v any) error

func show(v any) string {
	if v == nil {
		return "missing or null"
	}
	text, _ := json.Marshal(v) // it came from JSON
	return clip(string(text))
}

// is makes the shape of a T that ok, unless it is nil, approves of.
func is[T any](want string, ok func(T) bool) shape {
	return func(v any) error {
		if t, isT := v.(T); !isT || ok != nil && !ok(t) {
			return fmt.Errorf("%s, want %s", show(v), want)
		}
		return nil
	}
}

func exactly[T comparable](want T) shape {
	return is(show(want), func(got T) bool { return got == want })
}

func oneOf(names ...string) shape {
	return is(strings.Join(names, " or "), func(s string) bool { return slices.Contains(names, s) })
}

func optional(s shape) shape {
	return func(v any) error {
		if v == nil {
			return nil
		}
		return s(v)
	}
}

// members gives the shapes of an object's properties. It may have others.
type members map[string]shape

func (m members) judge(v any) error {
	o, ok := v.(object)
	if !ok {
		return fmt.Errorf("%s, want an object", show(v))
	}
	var faults []error
	for _, name := range slices.Sorted(maps.Keys(m)) {
		if err := m[name](o[name]); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", name, err))
		}
	}
	return errors.Join(faults...)
}

func arrayOf(item shape) shape {
	return func(v any) error {
		items, ok := v.([]any)
		if !ok {
			return fmt.Errorf("%s, want an array", show(v))
		}
		for i, v := range items {
			if err := item(v); err != nil {
				return fmt.Errorf("item %d: %w", i, err)
			}
		}
		return nil
	}
}

func aString(v any) error { return is[string]("a string", nil)(v) }
func aNumber(v any) error { return is[float64]("a number", nil)(v) }

func anInteger(v any) error {
	return is("an integer", func(n float64) bool { return n == math.Trunc(n) })(v)
}

func seconds(v any) error {
	return is("a number of seconds", func(n float64) bool { return n >= 0 })(v)
}

// dateTime allows the zone to be left out, as XML Schema does.
func dateTime(v any) error {
	return is("a date and time", func(s string) bool {
		_, zoned := time.Parse(time.RFC3339, s)
		_, local := time.Parse("2006-01-02T15:04:05", s)
		return zoned == nil || local == nil
	})(v)
}

func absent(v any) error {
	if v != nil {
		return fmt.Errorf("%s, want none", show(v))
	}
	return nil
}
