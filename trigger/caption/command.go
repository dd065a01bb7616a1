package caption

import (
	"errors"
	"fmt"
	"strings"

	"github.com/secondscreen/secondscreen/trigger"
)

// An ID is a cmdID, which says what a command's data means. ATSC assigns those
// below 0x20, SCTE those below 0x40 and SMPTE those below 0x60.
type ID uint8

// The IDs of A/105 Table 6.6. The data of each is a URI of at most 52 bytes.
const (
	TDOTrigger      ID = iota // a trigger whose locator names a TPT
	DirectTrigger             // a trigger whose locator names an application (Direct Execution)
	PDITable                  // where the PDI table is
	UsageServer               // where usage reports go
	SignalingServer           // the base URL of signaling and announcements
)

// String returns a name such as "tdoTrigger", or else a number such as "0x20".
func (id ID) String() string {
	if id > SignalingServer {
		return fmt.Sprintf("0x%02x", uint8(id))
	}
	return [...]string{"tdoTrigger", "directTrigger", "pdiTable", "usageServer", "signalingServer"}[id]
}

// IsTrigger reports whether a command's data is for [trigger.Parse].
func (id ID) IsTrigger() bool { return id <= DirectTrigger }

// MaxData is the most data in a command whose ID A/105 does not define.
const MaxData = 1024

func (id ID) maxData() int {
	if id > SignalingServer {
		return MaxData
	}
	return trigger.MaxLen
}

// A Command is a whole SDOPrivateData command (A/105 D.4).
type Command struct {
	ID             ID
	ProgramRelated bool
	Data           []byte
}

// Validate reports why the command cannot be sent: it has no data, too much, or
// a byte that RFC 3986 keeps out of a URI. The grammar of a trigger is left to
// package trigger.
func (c Command) Validate() error {
	switch limit := c.ID.maxData(); {
	case len(c.Data) == 0:
		return errors.New("caption: the command has no data")
	case len(c.Data) > limit:
		return fmt.Errorf("caption: %v command has %d bytes of data, more than %d", c.ID, len(c.Data), limit)
	case c.ID > SignalingServer:
		return nil
	}
	for i, b := range c.Data {
		if b <= ' ' || b > '~' || strings.IndexByte("\"<>\\^`{|}", b) >= 0 {
			return fmt.Errorf("caption: %v command, offset %d: %q is not allowed in a URI", c.ID, i, c.Data[i:i+1])
		}
	}
	return nil
}
