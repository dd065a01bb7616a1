package access_test

import (
	"context"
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

func ExampleGate() {
	gate, err := access.NewGate(access.GateConfig{
		Ask: func(ctx context.Context, _ access.Device) (bool, error) {
			<-ctx.Done() // a real one shows a prompt, and returns the viewer's answer
			return false, ctx.Err()
		},
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer gate.Close()
	handler := access.Policy{Gate: gate}.Wrap(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintln(w, "welcome")
	}))
	visit := func() {
		r := httptest.NewRequest(http.MethodGet, "http://192.0.2.1/", nil)
		r.Header.Set(access.SecretHeader, "made once with rand.Text")
		r.Header.Set(access.NameHeader, "Kitchen tablet")
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, r)
		fmt.Print(w.Code, " ", w.Body)
	}

	visit()
	tablet := gate.Devices()[0] // as a settings menu would list it
	fmt.Println(tablet.Name, gate.Allow(tablet.ID))
	visit()
	fmt.Println(tablet.Name, gate.Revoke(tablet.ID))
	visit()
	// Output:
	// 403 waiting for the viewer
	// Kitchen tablet <nil>
	// 200 welcome
	// Kitchen tablet <nil>
	// 403 not authorized
}
