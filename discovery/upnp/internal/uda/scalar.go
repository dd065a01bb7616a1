package uda

import (
	"encoding"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// A Scalar converts between a Go type and the text of a UPnP data type.
type Scalar struct {
	GoType   reflect.Type
	DataType string
}

// textCodec is a type that is its own converter.
type textCodec interface {
	encoding.TextMarshaler
	encoding.TextUnmarshaler
}

// NewScalar pairs t with dataType, or if that is empty with its usual one.
func NewScalar(t reflect.Type, dataType string) (Scalar, error) {
	types := dataTypes(t)
	switch {
	case len(types) == 0:
		return Scalar{}, fmt.Errorf("UPnP has no data type for %v", t)
	case dataType == "":
		dataType = types[0]
	case !IsText(t) && !slices.Contains(types, dataType):
		return Scalar{}, fmt.Errorf("%v cannot be sent as %s", t, dataType)
	}
	return Scalar{t, dataType}, nil
}

// IsText reports whether t spells its own values, and so suits any data type.
func IsText(t reflect.Type) bool {
	return t.Kind() == reflect.String ||
		t != reflect.TypeFor[time.Time]() && reflect.PointerTo(t).Implements(reflect.TypeFor[textCodec]())
}

// dataTypes lists the data types that suit t, the usual one first.
func dataTypes(t reflect.Type) []string {
	switch {
	case IsText(t):
		return []string{"string"}
	case t == reflect.TypeFor[time.Time]():
		return []string{"dateTime.tz", "dateTime", "date"}
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return []string{"bin.base64", "bin.hex"}
	}
	return map[reflect.Kind][]string{
		reflect.Bool:    {"boolean"},
		reflect.Uint8:   {"ui1"},
		reflect.Uint16:  {"ui2"},
		reflect.Uint32:  {"ui4"},
		reflect.Uint:    {"ui4"},
		reflect.Uint64:  {"ui8"},
		reflect.Int8:    {"i1"},
		reflect.Int16:   {"i2"},
		reflect.Int32:   {"i4", "int"},
		reflect.Int:     {"i4", "int"},
		reflect.Int64:   {"i8", "int"},
		reflect.Float32: {"r4"},
		reflect.Float64: {"r8", "number", "float"},
	}[t.Kind()]
}

// bits is the width of a number. Those of int and uint are the same on every
// machine, as their data types are.
func (s Scalar) bits() int {
	if k := s.GoType.Kind(); k == reflect.Int || k == reflect.Uint {
		return 32
	}
	return s.GoType.Bits()
}

// Format returns the text of v.
func (s Scalar) Format(v reflect.Value) (string, error) {
	p := reflect.New(s.GoType) // for methods with pointer receivers
	p.Elem().Set(v)
	switch x := p.Interface().(type) {
	case *time.Time:
		return s.formatTime(*x), nil
	case textCodec:
		text, err := x.MarshalText()
		return string(text), err
	}
	var text string
	switch {
	case v.Kind() == reflect.String:
		return v.String(), nil
	case s.DataType == "bin.hex":
		return hex.EncodeToString(v.Bytes()), nil
	case s.DataType == "bin.base64":
		return base64.StdEncoding.EncodeToString(v.Bytes()), nil
	case v.Kind() == reflect.Bool && v.Bool():
		return "1", nil
	case v.Kind() == reflect.Bool:
		return "0", nil
	case v.CanInt():
		text = strconv.FormatInt(v.Int(), 10)
	case v.CanUint():
		text = strconv.FormatUint(v.Uint(), 10)
	default:
		text = strconv.FormatFloat(v.Float(), 'G', -1, s.bits())
	}
	return text, s.Parse(text, p.Elem()) // refuses NaN, and an int past 32 bits
}

func (s Scalar) formatTime(t time.Time) string {
	switch s.DataType {
	case "date":
		return t.Format(time.DateOnly)
	case "dateTime":
		return t.UTC().Format("2006-01-02T15:04:05.999999999")
	}
	return t.Format(time.RFC3339Nano)
}

// Parse sets v from text. Only a string keeps its padding. The error does not
// repeat the text, which may be long and came from the network.
func (s Scalar) Parse(text string, v reflect.Value) error {
	if err := s.set(text, v); errors.Is(err, strconv.ErrRange) {
		return fmt.Errorf("%w for %s", strconv.ErrRange, s.DataType)
	} else if err != nil {
		return fmt.Errorf("not a valid %s", s.DataType)
	}
	return nil
}

func (s Scalar) set(raw string, v reflect.Value) (err error) {
	text := strings.TrimSpace(raw)
	switch x := v.Addr().Interface().(type) {
	case *time.Time:
		if len(text) == len(time.DateOnly) {
			text += "T00:00:00"
		}
		*x, err = xmldoc.ParseTime(text)
		return err
	case textCodec:
		return x.UnmarshalText([]byte(text))
	}
	switch {
	case v.Kind() == reflect.String:
		v.SetString(raw)
		return nil
	case s.DataType == "bin.hex":
		return setWith(v.SetBytes)(hex.DecodeString(text))
	case s.DataType == "bin.base64":
		return setWith(v.SetBytes)(xmldoc.ParseBase64(text))
	case v.Kind() == reflect.Bool:
		return setWith(v.SetBool)(ParseBoolean(text))
	case v.CanInt():
		return setWith(v.SetInt)(strconv.ParseInt(text, 10, s.bits()))
	case v.CanUint():
		return setWith(v.SetUint)(strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, s.bits()))
	}
	return setWith(v.SetFloat)(ParseFinite(text, s.bits()))
}

// setWith returns a function that passes a parser's result to set.
func setWith[T any](set func(T)) func(T, error) error {
	return func(value T, err error) error {
		if err == nil {
			set(value)
		}
		return err
	}
}

// ParseBoolean also takes the "yes" and "no" that UDA has devices accept.
func ParseBoolean(text string) (bool, error) {
	if yes := strings.EqualFold(text, "yes"); yes || strings.EqualFold(text, "no") {
		return yes, nil
	}
	return xmldoc.ParseBool(text)
}

// ParseFinite is [strconv.ParseFloat] without NaN and the infinities.
func ParseFinite(text string, bits int) (float64, error) {
	f, err := strconv.ParseFloat(text, bits)
	if err == nil && (math.IsNaN(f) || math.IsInf(f, 0)) {
		err = strconv.ErrSyntax
	}
	return f, err
}
