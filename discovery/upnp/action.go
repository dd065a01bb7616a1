package upnp

import (
	"context"
	"errors"
	"net/http"
	"reflect"
	"slices"
	"strconv"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
)

// Handle declares an action of s. It panics if s has been hosted.
//
// In and Out are structs, struct{} for none. Each exported field is an
// argument, in order, and a tag may say more of it:
//
//	Level uint8  `upnp:"NewLevel"`            // its name; default: the field's
//	Level uint8  `upnp:"NewLevel,var=Volume"` // its related state variable
//	Page  string `upnp:",type=uri"`           // its data type
//	Note  string `upnp:"-"`                   // not an argument
//
// Without var, an argument relates to the variable of its own name, or else to
// A_ARG_TYPE_ and its name. Variables with that prefix need not be declared.
//
// These are the data types, the default first:
//
//	string, or encoding.TextMarshaler with TextUnmarshaler   string, any other
//	bool                            boolean
//	uint8, uint16, uint32, uint64   ui1, ui2, ui4, ui8
//	int8, int16, int32, int64       i1, i2, i4, i8; the last two also int
//	int, uint                       as int32 and uint32
//	float32; float64                r4; r8, number, float
//	[]byte                          bin.base64, bin.hex
//	time.Time                       dateTime.tz, dateTime (in UTC), date
//
// Outputs and events lose any characters that XML forbids, so send binary data
// as []byte. A time keeps its fraction of a second, which some control points
// cannot read: truncate it for them.
//
// The handler is called, perhaps concurrently, only with inputs that suit their
// types and variables. If it returns a [*Fault], the control point gets that.
// Any other error is logged, and the control point gets [ErrActionFailed].
func Handle[In, Out any](s *LocalService, name string, handler func(context.Context, In) (Out, error)) {
	in, errIn := uda.Fields(reflect.TypeFor[In]())
	out, errOut := uda.Fields(reflect.TypeFor[Out]())
	err := errors.Join(errIn, errOut)
	if handler == nil {
		err = errors.New("the handler is nil")
	}
	a := &localAction{name: name, in: in, out: out, inType: reflect.TypeFor[In]()}
	a.call = func(ctx context.Context, in reflect.Value) (reflect.Value, error) {
		typed, _ := reflect.TypeAssert[In](in)
		out, err := handler(ctx, typed)
		return reflect.ValueOf(out), err
	}
	s.declare("action "+name, err, func() { s.actions = append(s.actions, a) })
}

type callerKey struct{}

// Caller returns the request that invoked an action, given its handler's
// context, and otherwise nil. Its body has been read.
func Caller(ctx context.Context) *http.Request {
	r, _ := ctx.Value(callerKey{}).(*http.Request)
	return r
}

type localAction struct {
	name    string
	in, out []uda.Field
	inType  reflect.Type
	call    func(context.Context, reflect.Value) (reflect.Value, error)
}

// invoke runs an action. It needs no lock, since s is sealed.
func (s *LocalService) invoke(ctx context.Context, name string, args []uda.Arg) ([]uda.Arg, error) {
	i := slices.IndexFunc(s.actions, func(a *localAction) bool { return a.name == name })
	if i < 0 {
		return nil, ErrInvalidAction
	}
	a := s.actions[i]
	in := reflect.New(a.inType).Elem()
	for _, f := range a.in {
		if fault := s.readInput(s.bind(f), args, in.Field(f.Index)); fault != nil {
			return nil, fault
		}
	}
	out, err := a.call(ctx, in)
	if err != nil {
		return nil, err
	}
	fields := make([]uda.Field, len(a.out))
	for i, f := range a.out {
		fields[i] = s.bind(f)
	}
	return uda.FormatArgs(fields, out)
}

// readInput sets into from its argument, wherever that is among args.
func (s *LocalService) readInput(f uda.Field, args []uda.Arg, into reflect.Value) *Fault {
	named := func(a uda.Arg) bool { return a.Name == f.Name }
	i := slices.IndexFunc(args, named)
	switch {
	case i < 0:
		return ErrInvalidArgs.because("%s is missing", f.Name)
	case slices.ContainsFunc(args[i+1:], named):
		return ErrInvalidArgs.because("%s is given twice", f.Name)
	}
	switch err := f.Parse(args[i].Text, into); {
	case errors.Is(err, strconv.ErrRange):
		return ErrValueOutOfRange.because("%s", f.Name)
	case err != nil && uda.IsText(f.GoType):
		return ErrValueInvalid.because("%s", f.Name)
	case err != nil:
		return ErrInvalidArgs.because("%s is %v", f.Name, err)
	}
	v := s.related(f)
	if v == nil {
		return nil
	}
	text, err := f.Format(into) // the value's one spelling
	if err != nil {
		return ErrValueInvalid.because("%s", f.Name)
	}
	if fault := v.check(text); fault != nil {
		return fault.because("%s", f.Name)
	}
	return nil
}
