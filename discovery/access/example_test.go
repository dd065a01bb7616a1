package access_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/secondscreen/secondscreen/discovery/access"
)

func ExamplePolicy_Wrap() {
	policy := access.Policy{Origins: []string{"https://*.example.com"}}
	handler := policy.Wrap(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintln(w, "welcome")
	}))

	for _, origin := range []string{"https://app.example.com", "https://example.net"} {
		r := httptest.NewRequest(http.MethodGet, "http://192.0.2.1/", nil)
		r.Header.Set("Origin", origin)
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, r)
		fmt.Print(w.Code, " ", w.Body)
	}
	// Output:
	// 200 welcome
	// 403 origin not allowed
}
