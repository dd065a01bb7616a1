package a338

import "strconv"

// A Code is an error code of A/344 or A/338. It is an error: a JSON-RPC handler
// may return one, and [errors.Is] finds one in the error of a call.
type Code int //nolint:errname // It is named for what it is on the wire.

// Error codes of A/344.
const (
	ErrUnauthorized          Code = -1
	ErrNotEnoughResources    Code = -2
	ErrStandby               Code = -3
	ErrContentNotFound       Code = -4
	ErrNoBroadband           Code = -5
	ErrServiceNotFound       Code = -6
	ErrServiceNotAuthorized  Code = -7
	ErrVideoScaling          Code = -8
	ErrXLinkUnresolved       Code = -9
	ErrTrackNotSelectable    Code = -10
	ErrMPDInaccessible       Code = -11
	ErrContentNotPlayable    Code = -12
	ErrMPDAnchorUnreachable  Code = -13
	ErrIllegalURL            Code = -15
	ErrSyncUnachievable      Code = -19
	ErrSourceChangeForbidden Code = -21
)

// Error codes of A/338 (Table 5.2).
const (
	ErrAutoLaunchUnsupported Code = -200
	ErrLaunchRejected        Code = -201 // by the launcher, without asking the user
	ErrLaunchBlocked         Code = -202 // by the user
	ErrLauncherGone          Code = -203
	ErrLaunchFailed          Code = -204
)

var codeMessages = map[Code]string{
	ErrUnauthorized:          "Unauthorized",
	ErrNotEnoughResources:    "Not enough resources",
	ErrStandby:               "System in standby",
	ErrContentNotFound:       "Content not found",
	ErrNoBroadband:           "No broadband connection",
	ErrServiceNotFound:       "Service not found",
	ErrServiceNotAuthorized:  "Service not authorized",
	ErrVideoScaling:          "Video scaling/position failed",
	ErrXLinkUnresolved:       "XLink cannot be resolved",
	ErrTrackNotSelectable:    "Track cannot be selected",
	ErrMPDInaccessible:       "The indicated MPD cannot be accessed",
	ErrContentNotPlayable:    "The content cannot be played",
	ErrMPDAnchorUnreachable:  "The requested MPD Anchor cannot be reached",
	ErrIllegalURL:            "Illegal URL Format",
	ErrSyncUnachievable:      "The synchronization specified by rmpSyncTime cannot be achieved",
	ErrSourceChangeForbidden: "Changing RMP playback from the current source is not supported",
	ErrAutoLaunchUnsupported: "Automatic Launch Not Supported",
	ErrLaunchRejected:        "Operation Rejected",
	ErrLaunchBlocked:         "Operation Blocked by User",
	ErrLauncherGone:          "ID is no longer available",
	ErrLaunchFailed:          "Unknown error has occurred",
}

// Error returns the message that goes with c on the wire.
func (c Code) Error() string {
	if message, ok := codeMessages[c]; ok {
		return message
	}
	return "Error " + strconv.Itoa(int(c))
}

// JSONRPCCode returns c as a number. It is how package jsonrpc recognises a code.
func (c Code) JSONRPCCode() int { return int(c) }
