package dial

import (
	"fmt"
	"net/http"
	"strings"
)

// A StatusError is an HTTP status that refuses a request. A [Client] returns
// the one it got, so errors.Is(err, dial.StatusError(404)) tells that there is
// no such application. An [App] may return one, from 400 to 599, to send it.
type StatusError int

// Error returns the status and its usual text.
func (e StatusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("status %d %s", int(e), http.StatusText(int(e))))
}
