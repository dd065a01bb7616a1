package upnp_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/discovery/upnp"
)

func declareAction[In any](s *upnp.LocalService) {
	upnp.Handle(s, "Do", func(context.Context, In) (struct{}, error) { return struct{}{}, nil })
}

func TestDeclarationGivesSCPD(t *testing.T) {
	s := upnp.NewService(hostedType, "urn:a:serviceId:a")
	upnp.NewVariable(s, "Page", "", upnp.VariableConfig{Evented: true, DataType: "uri"})
	upnp.NewVariable(s, "A_ARG_TYPE_N", 1, upnp.VariableConfig{Default: true, Range: &upnp.Range{Min: 1, Max: 9, Step: 2}})
	upnp.NewVariable(s, "When", time.Time{}, upnp.VariableConfig{DataType: "dateTime"})
	declareAction[struct {
		Page string
		N    int
		Key  []byte `upnp:"K,type=bin.hex,var=A_ARG_TYPE_Key"`
		On   bool
		Skip func() `upnp:"-"`
	}](s)
	want := &upnp.SCPD{
		SpecVersion: upnp.Version{Major: 1},
		Actions: []upnp.Action{{Name: "Do", Arguments: []upnp.Argument{
			{Name: "Page", Variable: "Page"},
			{Name: "N", Variable: "A_ARG_TYPE_N"},
			{Name: "K", Variable: "A_ARG_TYPE_Key"},
			{Name: "On", Variable: "A_ARG_TYPE_On"},
		}}},
		Variables: []upnp.StateVariable{
			{Name: "Page", DataType: "uri", Evented: true},
			{Name: "A_ARG_TYPE_N", DataType: "i4", Default: "1", Minimum: "1", Maximum: "9", Step: "2"},
			{Name: "When", DataType: "dateTime"},
			{Name: "A_ARG_TYPE_Key", DataType: "bin.hex"},
			{Name: "A_ARG_TYPE_On", DataType: "boolean"},
		},
	}
	got, err := s.SCPD()
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestDeclarationMistakes(t *testing.T) {
	for want, declare := range map[string]func(*upnp.LocalService){
		"must be a struct":          declareAction[int],
		"no data type":              declareAction[struct{ C chan int }],
		"but variable V is boolean": declareAction[struct{ V string }],
		"W is not declared": declareAction[struct {
			A int `upnp:",var=W"`
		}],
		"unknown tag option": declareAction[struct {
			A int `upnp:",x"`
		}],
		"named twice": declareAction[struct {
			A, B int `upnp:"A"`
		}],
		"handler is nil": func(s *upnp.LocalService) { upnp.Handle[struct{}, struct{}](s, "Do", nil) },
		"used twice":     func(s *upnp.LocalService) { upnp.NewVariable(s, "V", 0, upnp.VariableConfig{}) },
		"cannot be sent": func(s *upnp.LocalService) { upnp.NewVariable(s, "W", 0, upnp.VariableConfig{DataType: "uri"}) },
		"does not allow": func(s *upnp.LocalService) { upnp.NewVariable(s, "W", "", upnp.VariableConfig{Allowed: []string{"a"}}) },
	} {
		s := upnp.NewService(hostedType, "urn:a:serviceId:a")
		upnp.NewVariable(s, "V", false, upnp.VariableConfig{})
		declare(s)
		if _, err := upnp.NewHost(hostOf(s)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestDeclarationAfterHostPanics(t *testing.T) {
	l := newHostedLamp(t)
	defer func() {
		if recover() == nil {
			t.Error("an action was added that the SCPD lacks")
		}
	}()
	declareAction[struct{}](l.service)
}

func TestSetIsAllOrNothing(t *testing.T) {
	l := newHostedLamp(t)
	for _, bad := range []upnp.Change{l.mode.To("hot"), newHostedLamp(t).mode.To("cold"), {}} {
		err := l.service.Set(l.level.To(5), bad)
		if _, isFault := errors.AsType[*upnp.Fault](err); err == nil || isFault || l.level.Get() != 0 {
			t.Errorf("level %d after %v", l.level.Get(), err)
		}
	}
}
