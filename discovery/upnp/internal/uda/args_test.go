package uda

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestFieldsFollowTags(t *testing.T) {
	v := reflect.ValueOf(struct {
		Note  string  `upnp:"-"`
		Level float64 `upnp:"NewLevel,var=Volume"`
		Key   []byte  `upnp:",type=bin.hex"`
	}{"unsent", 7, []byte{0xFB}})
	fields, err := Fields(v.Type())
	if err != nil || len(fields) != 2 || fields[0].Variable != "Volume" || fields[0].Typed || !fields[1].Typed {
		t.Fatalf("got %+v, %v", fields, err)
	}
	if args, err := FormatArgs(fields, v); err != nil || !slices.Equal(args, []Arg{{"NewLevel", "7"}, {"Key", "fb"}}) {
		t.Errorf("got %v, %v", args, err)
	}
	v = reflect.ValueOf(struct{ A, B float64 }{B: math.NaN()})
	if _, err := FormatArgs(fields[:1], v); err == nil {
		t.Error("NaN was written")
	}
}

func TestFieldsRefusals(t *testing.T) {
	for want, value := range map[string]any{
		"must be a struct": 7,
		"no data type":     struct{ C chan int }{},
		"named twice": struct {
			A, B int `upnp:"X"`
		}{},
		"unknown tag option": struct {
			A int `upnp:",odd"`
		}{},
		"may not have": struct {
			A int `upnp:"a-b"`
		}{},
	} {
		if _, err := Fields(reflect.TypeOf(value)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestServesType(t *testing.T) {
	for want, serves := range map[string]bool{"urn:A:9": true, "urn:A:10": true, "urn:A:11": false, "urn:B:1": false, "urn:A": false} {
		if ServesType("urn:A:10", want) != serves {
			t.Errorf("%s: want %t", want, serves)
		}
	}
}
