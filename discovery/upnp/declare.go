package upnp

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/gena"
	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
)

// A LocalService is a service that this program offers. Declare its state with
// [NewVariable] and its actions with [Handle], then give it to [NewHost], which
// reports any mistake in the declarations. It is safe for concurrent use.
type LocalService struct {
	serviceType, id string
	parsing         sync.Mutex // held while a large call is parsed

	mu        sync.Mutex
	variables []*localVariable
	actions   []*localAction
	discovery []string // the actions that a gate lets through
	mistakes  []error
	sealed    bool            // it has been described, so declarations must stop
	events    *gena.Publisher // nil unless a host has it
}

// NewService returns a service with no variables or actions. Its type is like
// "urn:schemas-upnp-org:service:SwitchPower:1", and its ID, which is unique in
// its device, like "urn:upnp-org:serviceId:SwitchPower".
func NewService(serviceType, id string) *LocalService {
	return &LocalService{serviceType: serviceType, id: id}
}

// MarkDiscovery declares that a search calls these actions, so that an
// access.Gate lets anyone call them without asking the viewer. They should change
// nothing, and tell nothing private. It panics if s has been hosted.
func (s *LocalService) MarkDiscovery(actions ...string) {
	s.declare("discovery actions", nil, func() { s.discovery = append(s.discovery, actions...) })
}

// declare records a declaration by calling add, or else its mistake.
func (s *LocalService) declare(what string, mistake error, add func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.sealed:
		panic(fmt.Sprintf("upnp: %s declared after NewHost", what))
	case mistake != nil:
		s.mistakes = append(s.mistakes, fmt.Errorf("%s: %w", what, mistake))
	default:
		add()
	}
}

// SCPD returns the description that follows from the declarations so far, or
// the mistakes in them.
func (s *LocalService) SCPD() (*SCPD, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.describe()
}

// describe is SCPD for a caller that holds s.mu.
func (s *LocalService) describe() (*SCPD, error) {
	d := &SCPD{SpecVersion: Version{Major: 1}}
	mistakes := slices.Clone(s.mistakes)
	for _, v := range s.variables {
		described := v.StateVariable
		described.Allowed = slices.Clone(v.Allowed)
		d.Variables = append(d.Variables, described)
	}
	for _, a := range s.actions {
		action := Action{Name: a.name}
		for i, f := range slices.Concat(a.in, a.out) {
			variable, err := s.relate(d, s.bind(f))
			if err != nil {
				mistakes = append(mistakes, fmt.Errorf("action %s: argument %s: %w", a.name, f.Name, err))
			}
			action.Arguments = append(action.Arguments, Argument{Name: f.Name, Out: i >= len(a.in), Variable: variable})
		}
		d.Actions = append(d.Actions, action)
	}
	err := errors.Join(mistakes...)
	if err == nil {
		err = d.Validate()
	}
	if err != nil {
		return nil, fmt.Errorf("upnp: service %s: %w", s.id, err)
	}
	return d, nil
}

// argTypePrefix begins the name of a variable that only gives a type.
const argTypePrefix = "A_ARG_TYPE_"

// relate names the state variable of an argument, adding it to d if need be.
func (s *LocalService) relate(d *SCPD, f uda.Field) (string, error) {
	name := argTypePrefix + f.Name
	switch v := s.related(f); {
	case v != nil:
		name = v.Name
	case strings.HasPrefix(f.Variable, argTypePrefix):
		name = f.Variable
	case f.Variable != "":
		return "", fmt.Errorf("variable %s is not declared", f.Variable)
	}
	switch v := d.Variable(name); {
	case v == nil:
		d.Variables = append(d.Variables, StateVariable{Name: name, DataType: f.DataType})
	case v.DataType != f.DataType:
		return "", fmt.Errorf("it is %s, but variable %s is %s", f.DataType, name, v.DataType)
	}
	return name, nil
}

// related returns the declared variable that an argument relates to, or nil.
func (s *LocalService) related(f uda.Field) *localVariable {
	names := []string{f.Name, argTypePrefix + f.Name}
	if f.Variable != "" {
		names = []string{f.Variable}
	}
	for _, name := range names {
		if i := slices.IndexFunc(s.variables, func(v *localVariable) bool { return v.Name == name }); i >= 0 {
			return s.variables[i]
		}
	}
	return nil
}

// bind lets an argument take the data type of its variable, so that a tag need
// not repeat it.
func (s *LocalService) bind(f uda.Field) uda.Field {
	if v := s.related(f); v != nil && v.goType == f.GoType && !f.Typed {
		f.DataType = v.DataType
	}
	return f
}
