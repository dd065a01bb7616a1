package upnp

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/gena"
	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
)

// A VariableConfig says more of a state variable than its Go type does.
type VariableConfig struct {
	// Evented sends each change to subscribers. Default: no events.
	Evented bool

	// Repeats sends an event even if a value is set to what it was, for a
	// variable that tells of happenings. Default: only changes are sent.
	Repeats bool

	// DataType is the UPnP data type, such as "uri" or "bin.hex". Default: the
	// usual one for the Go type; see [Handle].
	DataType string

	// Default publishes the initial value as the SCPD's defaultValue. Without it
	// there is none, since some control points cannot load every type's.
	Default bool

	// Allowed lists the values of a string. Default: any.
	Allowed []string

	// Range limits a number. Default: any that fits its type.
	Range *Range
}

// A Range is the numbers from Min to Max inclusive, and if Step is not zero,
// only those that are a whole number of steps from Min.
type Range struct{ Min, Max, Step float64 }

// A Variable is a state variable of a [LocalService]. It is safe for concurrent
// use. A slice given to it or got from it is shared: do not modify it.
type Variable[T any] struct{ v *localVariable }

type localVariable struct {
	StateVariable
	goType  reflect.Type
	service *LocalService
	limits  *Range
	repeats bool

	value any // with text, guarded by service.mu
	text  string
}

// NewVariable declares a state variable of s. Its allowed values and range also
// hold for the inputs that relate to it. It panics if s has been hosted.
func NewVariable[T any](s *LocalService, name string, initial T, cfg VariableConfig) *Variable[T] {
	codec, err := uda.NewScalar(reflect.TypeFor[T](), cfg.DataType)
	v := &localVariable{
		StateVariable: StateVariable{Name: name, DataType: codec.DataType, Evented: cfg.Evented, Allowed: slices.Clone(cfg.Allowed)},
		goType:        codec.GoType,
		service:       s,
		repeats:       cfg.Repeats,
		value:         initial,
	}
	if cfg.Range != nil {
		v.limit(*cfg.Range)
	}
	if err == nil {
		v.text, err = v.format(initial)
	}
	if cfg.Default {
		v.Default = v.text
	}
	s.declare("variable "+name, err, func() { s.variables = append(s.variables, v) })
	return &Variable[T]{v}
}

// Get returns the value.
func (v *Variable[T]) Get() T {
	v.v.service.mu.Lock()
	defer v.v.service.mu.Unlock()
	value, _ := v.v.value.(T)
	return value
}

// Set changes the value, and queues an event without waiting for any
// subscriber. It refuses a value that the declaration does not allow.
func (v *Variable[T]) Set(value T) error { return v.v.service.Set(v.To(value)) }

// To returns a change for [LocalService.Set] to make.
func (v *Variable[T]) To(value T) Change { return Change{v.v, value} }

// A Change is a new value for a variable; see [Variable.To].
type Change struct {
	variable *localVariable
	value    any
}

// Set changes several variables of s at once, in one event. If it refuses one
// change it makes none.
func (s *LocalService) Set(changes ...Change) error {
	texts := make([]string, len(changes))
	for i, c := range changes {
		if c.variable == nil || c.variable.service != s {
			return fmt.Errorf("upnp: change %d is not to a variable of %s", i+1, s.id)
		}
		var err error
		if texts[i], err = c.variable.format(c.value); err != nil {
			return fmt.Errorf("upnp: variable %s: %w", c.variable.Name, err)
		}
	}
	s.mu.Lock() // held while publishing, so that events keep the changes' order
	defer s.mu.Unlock()
	var event []gena.Property
	for i, c := range changes {
		v := c.variable
		if v.Evented && (v.repeats || v.text != texts[i]) {
			event = slices.DeleteFunc(event, func(p gena.Property) bool { return p.Name == v.Name })
			event = append(event, gena.Property{Name: v.Name, Value: texts[i]})
		}
		v.value, v.text = c.value, texts[i]
	}
	if len(event) > 0 && s.events != nil {
		s.events.Publish(event...)
	}
	return nil
}

func (v *localVariable) limit(r Range) {
	decimal := func(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }
	v.limits, v.Minimum, v.Maximum = &r, decimal(r.Min), decimal(r.Max)
	if r.Step != 0 {
		v.Step = decimal(r.Step)
	}
}

// format returns the text of a value that v may take.
func (v *localVariable) format(value any) (string, error) {
	if v.goType == nil {
		return "", fmt.Errorf("UPnP cannot send this %T", value)
	}
	text, err := uda.Scalar{GoType: v.goType, DataType: v.DataType}.Format(reflect.ValueOf(value))
	if err != nil {
		return "", err
	}
	if fault := v.check(text); fault != nil {
		// Not a Fault: a handler that returned it would blame its caller.
		return "", fmt.Errorf("the declaration does not allow %q", text)
	}
	return text, nil
}

// check returns the fault for a value that v does not allow, or nil.
func (v *localVariable) check(text string) *Fault {
	if len(v.Allowed) > 0 && !slices.Contains(v.Allowed, text) {
		return ErrValueOutOfRange
	}
	if v.limits == nil {
		return nil
	}
	n, err := uda.ParseFinite(text, 64)
	if err != nil {
		return ErrValueInvalid
	}
	if !v.limits.contains(n) {
		return ErrValueOutOfRange
	}
	return nil
}

func (r Range) contains(n float64) bool {
	const slack = 1e-9 // a step such as 0.1 is not exact in binary
	return r.Min <= n && n <= r.Max && (r.Step <= 0 || math.Abs(math.Remainder((n-r.Min)/r.Step, 1)) < slack)
}
