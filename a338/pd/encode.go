package pd

import (
	"encoding/json"
	"fmt"

	"github.com/secondscreen/secondscreen/jsonrpc"
)

// maxParams is the most that a notification may carry. It leaves room in a
// message of 4 MiB for the envelope, also that of the matching query's result.
const maxParams = 4<<20 - 256

// encode encodes a notification, unless its size would make companions hang up.
func encode(method string, params json.Marshaler) (jsonrpc.Notification, error) {
	data, err := params.MarshalJSON()
	if err != nil {
		return jsonrpc.Notification{}, fmt.Errorf("pd: %w", err)
	}
	if len(data) > maxParams {
		return jsonrpc.Notification{}, fmt.Errorf("pd: %w: %d bytes, limit %d", jsonrpc.ErrTooLarge, len(data), maxParams)
	}
	n, err := jsonrpc.NewNotification(method, json.RawMessage(data))
	if err != nil {
		return jsonrpc.Notification{}, fmt.Errorf("pd: %w", err)
	}
	return n, nil
}
