package a338

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
)

// Methods that the broadcaster application calls (A/338 5.8).
const (
	MethodQueryCompanions = "org.atsc.query.companionDevices" // a CompanionQuery, answered with Companions
	MethodLaunch          = "org.atsc.cdApp.launch"           // a LaunchRequest, answered with an empty object
)

// A CompanionQuery is the params of [MethodQueryCompanions].
type CompanionQuery struct {
	// IncludeEndpoints asks for each companion's app-to-app URLs.
	IncludeEndpoints bool `json:"includeWsEndpoints,omitzero"`
}

// UnmarshalJSON reads the property under the names of both A/338 5.4 and
// 5.8.1, from a boolean or a string.
func (q *CompanionQuery) UnmarshalJSON(data []byte) error {
	var wire struct{ IncludeWsEndpoints, IncludeEndpoints json.RawMessage }
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	value := wire.IncludeWsEndpoints
	if isNull(value) {
		value = wire.IncludeEndpoints
	}
	include, err := strconv.ParseBool(unquote(value))
	if err != nil && !isNull(value) {
		return fmt.Errorf("a338: includeWsEndpoints: %.40s is not a boolean", value)
	}
	q.IncludeEndpoints = include
	return nil
}

// Companions is the result of [MethodQueryCompanions].
type Companions struct {
	Launchers []Companion `json:"launchers"`
}

// MarshalJSON writes no launchers as an empty list, never as null.
func (c Companions) MarshalJSON() ([]byte, error) {
	type plain Companions
	return marshal(plain{orEmpty(c.Launchers)})
}

// A Companion is a device with a running CD Launcher.
type Companion struct {
	ID   LauncherID `json:"id"`
	Name string     `json:"name,omitempty"`
	OS   string     `json:"cdOs"`

	// The base URLs of the app-to-app relay, which end in a slash: one for the
	// broadcaster application and one for the companion.
	LocalURL  string `json:"localEndpointUrl,omitempty"`
	RemoteURL string `json:"remoteEndpointUrl,omitempty"`
}

// A LauncherID names a CD Launcher until it restarts or leaves the network.
type LauncherID int64

// UnmarshalJSON reads the ID from a number or a string.
func (id *LauncherID) UnmarshalJSON(data []byte) error {
	n, err := strconv.ParseInt(unquote(data), 10, 64)
	if err != nil {
		return fmt.Errorf("a338: the launcher id %.40s is not an integer", data)
	}
	*id = LauncherID(n)
	return nil
}

// A LaunchRequest is the params of [MethodLaunch].
type LaunchRequest struct {
	ID     LauncherID `json:"id"`
	Launch Launch     `json:"parameters"`
}

// UnmarshalJSON requires both properties.
func (r *LaunchRequest) UnmarshalJSON(data []byte) error {
	var wire struct {
		ID         *LauncherID
		Parameters *Launch
	}
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	if wire.ID == nil || wire.Parameters == nil {
		return errors.New("a338: a launch needs both id and parameters")
	}
	*r = LaunchRequest{*wire.ID, *wire.Parameters}
	return nil
}
