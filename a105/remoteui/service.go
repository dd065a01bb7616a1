package remoteui

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// The types of the two services, and of devices that exist to offer them.
const (
	ServerService = "urn:schemas-upnp-org:service:RemoteUIServer:1"
	ClientService = "urn:schemas-upnp-org:service:RemoteUIClient:1"
	ServerDevice  = "urn:schemas-upnp-org:device:RemoteUIServerDevice:1"
	ClientDevice  = "urn:schemas-upnp-org:device:RemoteUIClientDevice:1"
)

const (
	maxUIs     = 128
	maxUIBytes = maxDocument / maxUIs // so that a full listing can be read back
	maxEvents  = 4096
)

// The faults of Remote UI. Compare with [errors.Is].
var (
	ErrRejected      = &upnp.Fault{Code: 701, Description: "Operation Rejected"}
	ErrInvalidFilter = &upnp.Fault{Code: 702, Description: "Invalid Filter"}
)

// A Stream delivers values in order until it is closed or its source ends.
// See [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream whose reader fell too far behind.
var ErrOverflow = stream.ErrOverflow

// The arguments of the actions, shared by the two ends.
type (
	none = struct{}

	compatibleIn struct {
		InputDeviceProfile string `upnp:",var=A_ARG_TYPE_DeviceProfile"`
		UIFilter           string `upnp:",var=A_ARG_TYPE_String"`
	}
	compatibleOut struct {
		UIListing string `upnp:",var=A_ARG_TYPE_CompatibleUIs"`
	}
	connectIn struct {
		RequestedConnections string `upnp:",var=CurrentConnections"`
	}
	disconnectIn struct {
		RequestedDisconnects string `upnp:",var=CurrentConnections"`
	}
	connectionsOut struct {
		CurrentConnectionsList string `upnp:",var=CurrentConnections"`
	}
	profileOut struct {
		StaticDeviceInfo string `upnp:",var=DeviceProfile"`
	}
	listingOut struct {
		CompatibleUIList string `upnp:",var=A_ARG_TYPE_CompatibleUIs"`
	}
	addIn struct {
		InputUIList string `upnp:",var=A_ARG_TYPE_CompatibleUIs"`
	}
	addOut struct {
		TimeToLive int32 `upnp:",var=A_ARG_TYPE_Int"`
	}
	removeIn struct {
		RemoveUIList string `upnp:",var=A_ARG_TYPE_String"`
	}
	messageIn struct {
		MessageType string `upnp:",var=A_ARG_TYPE_DisplayMessageType"`
		Message     string `upnp:",var=A_ARG_TYPE_String"`
	}
	inputIn struct {
		InputDataType InputType `upnp:",var=A_ARG_TYPE_InputDataType"`
		InputData     string    `upnp:",var=A_ARG_TYPE_String"`
	}
)

// refuse returns a fault with the code of kind that says why.
func refuse(kind *upnp.Fault, format string, args ...any) error {
	return &upnp.Fault{Code: kind.Code, Description: kind.Description + ": " + fmt.Sprintf(format, args...)}
}

// A table is the listing that a service holds, oldest first.
type table []UI

// admit checks that uis are valid and small enough for a table, and returns
// copies as a peer would read them.
func admit(uis []UI) ([]UI, error) {
	if len(uis) > maxUIs {
		return nil, fmt.Errorf("remoteui: more than %d UIs", maxUIs)
	}
	var copies []UI
	for _, u := range uis {
		data, err := Listing{UIs: []UI{u}}.Marshal()
		if err != nil {
			return nil, err
		}
		if len(data) > maxUIBytes {
			return nil, fmt.Errorf("remoteui: ui %.64q is larger than %d bytes", u.ID, maxUIBytes)
		}
		l, err := ParseListing(data)
		if err != nil {
			return nil, err
		}
		copies = append(copies, l.UIs...)
	}
	return copies, Listing{UIs: copies}.Validate()
}

func (t table) index(id string) int {
	return slices.IndexFunc(t, func(u UI) bool { return u.ID == id })
}

// fits reports whether there is room to put all of uis.
func (t table) fits(uis []UI) bool {
	n := len(t)
	for _, u := range uis {
		if t.index(u.ID) < 0 {
			n++
		}
	}
	return n <= maxUIs
}

// put adds u, or replaces the UI with its ID, and reports whether t changed.
func (t *table) put(u UI) bool {
	i := t.index(u.ID)
	if i < 0 {
		*t = append(*t, u)
		return true
	}
	changed := !reflect.DeepEqual((*t)[i], u)
	(*t)[i] = u
	return changed
}

// take removes and returns the UIs that match.
func (t *table) take(match func(UI) bool) []UI {
	var taken []UI
	*t = slices.DeleteFunc(*t, func(u UI) bool {
		if !match(u) {
			return false
		}
		taken = append(taken, u)
		return true
	})
	return taken
}
