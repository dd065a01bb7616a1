package control

import (
	"fmt"
	"reflect"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// encodeArgs returns the arguments held by a struct or a pointer to one. Nil
// holds none.
func encodeArgs(from any) ([]uda.Arg, error) {
	v := reflect.Indirect(reflect.ValueOf(from))
	if !v.IsValid() {
		return nil, nil
	}
	fields, err := uda.Fields(v.Type())
	if err != nil {
		return nil, err
	}
	return uda.FormatArgs(fields, v)
}

// outputStore returns a function that fills in out, wholly or not at all. It
// checks out at once, so that no action is sent whose results would be lost.
func outputStore(out any) (func(*xmldoc.Element) error, error) {
	if out == nil {
		return func(*xmldoc.Element) error { return nil }, nil
	}
	p := reflect.ValueOf(out)
	if p.Kind() != reflect.Pointer || p.IsNil() {
		return nil, fmt.Errorf("outputs need a pointer to a struct, not %T", out)
	}
	fields, err := uda.Fields(p.Type().Elem())
	if err != nil {
		return nil, err
	}
	return func(outputs *xmldoc.Element) error {
		parsed := reflect.New(p.Type().Elem()).Elem()
		if err := parseArgs(fields, outputs, parsed); err != nil {
			return err
		}
		for _, f := range fields {
			p.Elem().Field(f.Index).Set(parsed.Field(f.Index))
		}
		return nil
	}, nil
}

// parseArgs fills in a struct. Each field needs its argument; their order and
// further arguments do not matter.
func parseArgs(fields []uda.Field, outputs *xmldoc.Element, into reflect.Value) error {
	for _, f := range fields {
		named := uda.Named(outputs, f.Name)
		if len(named) == 0 {
			return fmt.Errorf("argument %s is missing", f.Name)
		}
		text := uda.Value(named[0])
		for _, repeat := range named[1:] {
			if repeat.Space == named[0].Space && uda.Value(repeat) != text {
				return fmt.Errorf("argument %s has two values", f.Name)
			}
		}
		if err := f.Parse(text, into.Field(f.Index)); err != nil {
			return fmt.Errorf("argument %s: %w", f.Name, err)
		}
	}
	return nil
}
