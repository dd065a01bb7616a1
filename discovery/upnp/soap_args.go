package upnp

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unicode"
)

// An argValue is an argument as it travels: as text.
type argValue struct{ name, text string }

// An argField ties an argument to the struct field that holds it.
type argField struct {
	scalar
	name     string
	variable string // the related state variable, if the tag names one
	typed    bool   // the tag names the data type
	index    int
}

// argFields lists the arguments that a struct type stands for, in order.
func argFields(t reflect.Type) ([]argField, error) {
	if t.Kind() != reflect.Struct {
		return nil, fmt.Errorf("arguments must be a struct, not %v", t)
	}
	var fields []argField
	seen := make(map[string]bool)
	for sf := range t.Fields() {
		if !sf.IsExported() || sf.Tag.Get("upnp") == "-" {
			continue
		}
		f, err := newArgField(sf)
		if err != nil {
			return nil, fmt.Errorf("field %s: %w", sf.Name, err)
		}
		if seen[f.name] {
			return nil, fmt.Errorf("argument %s is named twice", f.name)
		}
		seen[f.name] = true
		fields = append(fields, f)
	}
	return fields, nil
}

func newArgField(sf reflect.StructField) (argField, error) {
	tag := strings.Split(sf.Tag.Get("upnp"), ",")
	f := argField{name: cmp.Or(tag[0], sf.Name), index: sf.Index[0]}
	var dataType string
	for _, option := range tag[1:] {
		switch key, value, _ := strings.Cut(option, "="); key {
		case "var":
			f.variable = value
		case "type":
			dataType, f.typed = value, true
		default:
			return f, fmt.Errorf("unknown tag option %q", option)
		}
	}
	err := checkName(f.name)
	if err == nil {
		f.scalar, err = newScalar(sf.Type, dataType)
	}
	return f, err
}

// checkName checks the name of an action, argument or variable, each of which
// becomes an element's name. UDA forbids hyphens in them.
func checkName(name string) error {
	for i, r := range name {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || r != '.' && !unicode.IsDigit(r)) {
			return fmt.Errorf("name %q may not have %q where it does", name, r)
		}
	}
	if name == "" {
		return errors.New("the name is empty")
	}
	return nil
}

// encodeArgs returns the arguments held by a struct or a pointer to one. Nil
// holds none.
func encodeArgs(from any) ([]argValue, error) {
	v := reflect.Indirect(reflect.ValueOf(from))
	if !v.IsValid() {
		return nil, nil
	}
	fields, err := argFields(v.Type())
	if err != nil {
		return nil, err
	}
	return formatArgs(fields, v)
}

func formatArgs(fields []argField, from reflect.Value) ([]argValue, error) {
	args := make([]argValue, len(fields))
	for i, f := range fields {
		text, err := f.format(from.Field(f.index))
		if err != nil {
			return nil, fmt.Errorf("argument %s: %w", f.name, err)
		}
		args[i] = argValue{f.name, text}
	}
	return args, nil
}

// parseArgs fills in a struct. Each field needs its argument; their order and
// further arguments do not matter.
func parseArgs(fields []argField, args []argValue, into reflect.Value) error {
	for _, f := range fields {
		i := slices.IndexFunc(args, func(a argValue) bool { return a.name == f.name })
		if i < 0 {
			return fmt.Errorf("argument %s is missing", f.name)
		}
		if err := f.parse(args[i].text, into.Field(f.index)); err != nil {
			return fmt.Errorf("argument %s: %w", f.name, err)
		}
	}
	return nil
}
