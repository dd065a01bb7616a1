package upnp

import (
	"fmt"
	"slices"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
)

// An SCPD is a service description: a service's actions and state variables.
type SCPD struct {
	SpecVersion Version         `json:"specVersion,omitzero"` // of UDA; zero is written as 1.0
	ConfigID    string          `json:"configId,omitempty"`
	Actions     []Action        `json:"actions,omitempty"`
	Variables   []StateVariable `json:"variables,omitempty"`
	Extensions  Extensions      `json:"extensions,omitzero"`
}

// An Action describes what a control point may ask of a service.
type Action struct {
	Name       string     `json:"name"`
	Arguments  []Argument `json:"arguments,omitempty"` // inputs before outputs
	Extensions Extensions `json:"extensions,omitzero"`
}

// An Argument describes an input or an output of an action.
type Argument struct {
	Name        string     `json:"name"`
	Out         bool       `json:"out,omitzero"`
	ReturnValue bool       `json:"returnValue,omitzero"` // only the first output may be
	Variable    string     `json:"variable,omitempty"`   // the state variable that gives its type
	Extensions  Extensions `json:"extensions,omitzero"`
}

// A StateVariable describes a part of a service's state, or just the type of
// an argument. Its values are text, as the device wrote them.
type StateVariable struct {
	Name       string     `json:"name"`
	DataType   string     `json:"dataType"` // such as "string" or "ui4"
	Evented    bool       `json:"evented,omitzero"`
	Multicast  bool       `json:"multicast,omitzero"`
	Default    string     `json:"default,omitempty"`
	Allowed    []string   `json:"allowed,omitempty"`
	Minimum    string     `json:"minimum,omitempty"`
	Maximum    string     `json:"maximum,omitempty"`
	Step       string     `json:"step,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// Action returns the action with that name, or nil.
func (s *SCPD) Action(name string) *Action {
	if i := slices.IndexFunc(s.Actions, func(a Action) bool { return a.Name == name }); i >= 0 {
		return &s.Actions[i]
	}
	return nil
}

// Variable returns the state variable with that name, or nil.
func (s *SCPD) Variable(name string) *StateVariable {
	if i := slices.IndexFunc(s.Variables, func(v StateVariable) bool { return v.Name == name }); i >= 0 {
		return &s.Variables[i]
	}
	return nil
}

// Validate reports all that UDA forbids in s: bad or repeated names, unknown
// data types, limits that do not suit their type, and arguments that are out of
// order or relate to no variable.
func (s *SCPD) Validate() error {
	var f findings
	if len(s.Variables) == 0 {
		f.add("scpd", "there is no state variable")
	}
	variables, actions := make(map[string]bool), make(map[string]bool)
	for _, v := range s.Variables {
		where := fmt.Sprintf("variable %.64q", v.Name)
		f.checkName(where, v.Name, variables)
		f.checkVariable(where, v)
	}
	for _, a := range s.Actions {
		where := fmt.Sprintf("action %.64q", a.Name)
		f.checkName(where, a.Name, actions)
		f.checkArguments(where, a.Arguments, variables)
	}
	return f.Err("upnp")
}

func (f *findings) checkName(where, name string, seen map[string]bool) {
	if err := uda.CheckName(name); err != nil {
		f.add(where, "%v", err)
	}
	f.checkUnique(where, "name", name, seen)
}

func (f *findings) checkVariable(where string, v StateVariable) {
	numeric := false
	switch v.DataType {
	case "ui1", "ui2", "ui4", "ui8", "i1", "i2", "i4", "i8", "int", "r4", "r8", "number", "fixed.14.4", "float":
		numeric = true
	case "char", "string", "date", "dateTime", "dateTime.tz", "time", "time.tz", "boolean", "bin.base64", "bin.hex", "uri", "uuid":
	default:
		f.add(where, "%q is not a data type", v.DataType)
	}
	if len(v.Allowed) > 0 && v.DataType != "string" {
		f.add(where, "only a string may have allowed values")
	}
	if v.Minimum+v.Maximum+v.Step == "" {
		return
	}
	low, errLow := uda.ParseFinite(v.Minimum, 64)
	high, errHigh := uda.ParseFinite(v.Maximum, 64)
	if !numeric || errLow != nil || errHigh != nil || low > high {
		f.add(where, "%q to %q is not a range of %q", v.Minimum, v.Maximum, v.DataType)
	}
	if step, err := uda.ParseFinite(v.Step, 64); v.Step != "" && (err != nil || step <= 0) {
		f.add(where, "step %q is not a positive number", v.Step)
	}
}

func (f *findings) checkArguments(where string, args []Argument, variables map[string]bool) {
	inputs, outputs := make(map[string]bool), make(map[string]bool)
	for _, a := range args {
		where := fmt.Sprintf("%s, argument %q", where, a.Name)
		if !variables[a.Variable] {
			f.add(where, "there is no state variable %q", a.Variable)
		}
		if a.ReturnValue && (!a.Out || len(outputs) > 0) {
			f.add(where, "only the first output may be the return value")
		}
		if a.Out {
			f.checkName(where, a.Name, outputs)
			continue
		}
		f.checkName(where, a.Name, inputs)
		if len(outputs) > 0 {
			f.add(where, "an input follows an output")
		}
	}
}
