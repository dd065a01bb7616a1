package uda

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"
)

// An Arg is an argument as it travels: as text.
type Arg struct{ Name, Text string }

// A Field ties an argument to the struct field that holds it.
type Field struct {
	Scalar
	Name     string
	Variable string // the related state variable, if the tag names one
	Typed    bool   // the tag names the data type
	Index    int
}

// Fields lists the arguments that a struct type stands for, in order.
func Fields(t reflect.Type) ([]Field, error) {
	if t.Kind() != reflect.Struct {
		return nil, fmt.Errorf("arguments must be a struct, not %v", t)
	}
	var fields []Field
	seen := make(map[string]bool)
	for sf := range t.Fields() {
		if !sf.IsExported() || sf.Tag.Get("upnp") == "-" {
			continue
		}
		f, err := newField(sf)
		if err != nil {
			return nil, fmt.Errorf("field %s: %w", sf.Name, err)
		}
		if seen[f.Name] {
			return nil, fmt.Errorf("argument %s is named twice", f.Name)
		}
		seen[f.Name] = true
		fields = append(fields, f)
	}
	return fields, nil
}

func newField(sf reflect.StructField) (Field, error) {
	tag := strings.Split(sf.Tag.Get("upnp"), ",")
	f := Field{Name: cmp.Or(tag[0], sf.Name), Index: sf.Index[0]}
	var dataType string
	for _, option := range tag[1:] {
		switch key, value, _ := strings.Cut(option, "="); key {
		case "var":
			f.Variable = value
		case "type":
			dataType, f.Typed = value, true
		default:
			return f, fmt.Errorf("unknown tag option %q", option)
		}
	}
	err := CheckName(f.Name)
	if err == nil {
		f.Scalar, err = NewScalar(sf.Type, dataType)
	}
	return f, err
}

// FormatArgs returns the arguments that those fields of a struct hold.
func FormatArgs(fields []Field, from reflect.Value) ([]Arg, error) {
	args := make([]Arg, len(fields))
	for i, f := range fields {
		text, err := f.Format(from.Field(f.Index))
		if err != nil {
			return nil, fmt.Errorf("argument %s: %w", f.Name, err)
		}
		args[i] = Arg{f.Name, text}
	}
	return args, nil
}
