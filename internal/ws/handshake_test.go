package ws

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/refusal"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestDialTypesARefusal(t *testing.T) {
	for _, tc := range []struct {
		status           int
		access           string
		pending, refused bool
	}{
		{status: 403, access: "pending", pending: true},
		{status: 403, refused: true},
		{status: 503},
	} {
		web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Secondscreen-Access", tc.access)
			w.WriteHeader(tc.status)
		}))
		_, err := Dial(testenv.Context(t), "ws"+strings.TrimPrefix(web.URL, "http"), nil)
		web.Close()
		if errors.Is(err, refusal.ErrPending) != tc.pending || errors.Is(err, refusal.ErrRefused) != tc.refused ||
			!strings.Contains(fmt.Sprint(err), fmt.Sprint("HTTP ", tc.status)) {
			t.Errorf("%+v: got %v", tc, err)
		}
	}
}
