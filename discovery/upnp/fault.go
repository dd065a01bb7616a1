package upnp

import "fmt"

// A Fault is a device's refusal of an action. A handler returns one, wrapped or
// not, to choose what the control point is told; [errors.Is] compares codes.
//
// UDA gives codes 600 to 699 to faults common to all services, 700 to 799 to
// each standard service, and 800 to 899 to vendors.
type Fault struct { //nolint:errname // SOAP and UDA call it a fault
	Code        int
	Description string // short, and meant for people
}

// The faults that UDA defines for every service.
var (
	ErrInvalidAction   = &Fault{401, "Invalid Action"}
	ErrInvalidArgs     = &Fault{402, "Invalid Args"}
	ErrActionFailed    = &Fault{501, "Action Failed"}
	ErrValueInvalid    = &Fault{600, "Argument Value Invalid"}
	ErrValueOutOfRange = &Fault{601, "Argument Value Out of Range"}
	ErrNotImplemented  = &Fault{602, "Optional Action Not Implemented"}
)

// Error quotes the description, which may have come from the network.
func (f *Fault) Error() string {
	return fmt.Sprintf("upnp: fault %d %q", f.Code, f.Description)
}

// Is reports whether target is a Fault with the same code.
func (f *Fault) Is(target error) bool {
	t, ok := target.(*Fault)
	return ok && t != nil && t.Code == f.Code
}

// because returns a fault like f that also gives the cause.
func (f *Fault) because(format string, args ...any) *Fault {
	return &Fault{f.Code, f.Description + ": " + fmt.Sprintf(format, args...)}
}
