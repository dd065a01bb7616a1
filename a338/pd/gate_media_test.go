package pd_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/fstest"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery/access"
)

func TestMediaIsForAllowedDevices(t *testing.T) {
	gate, err := access.NewGate(access.GateConfig{Ask: func(ctx context.Context, _ access.Device) (bool, error) {
		<-ctx.Done()
		return false, ctx.Err()
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer gate.Close()
	tv, err := pd.New(pd.Config{Access: access.Policy{Gate: gate}, Media: fstest.MapFS{"map.png": {}, "a/map.png": {}}})
	if err != nil {
		t.Fatal(err)
	}
	defer tv.Close()
	get := func(path string, want int) {
		t.Helper()
		w := httptest.NewRecorder()
		tv.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "http://192.0.2.2"+path, nil))
		if w.Code != want {
			t.Errorf("%s: status %d, want %d", path, w.Code, want)
		}
	}
	get(pd.ApplicationPath+"/map.png", http.StatusNotFound)
	get(pd.ApplicationPath+"/a/map.png", http.StatusForbidden)
	get("/map.png", http.StatusForbidden)
	if err := gate.Allow("address:192.0.2.1"); err != nil {
		t.Fatal(err)
	}
	get(pd.ApplicationPath+"/map.png", http.StatusOK)
}
