package cache

import (
	"net/http"
	"testing"

	"github.com/secondscreen/secondscreen/internal/systime"
)

func FuzzFreshness(f *testing.F) {
	f.Add(`max-age=5, x="a,b"`, "3")
	f.Fuzz(func(t *testing.T, control, age string) {
		now := systime.Now()
		file := newFile(200, http.Header{"Cache-Control": {control, "no-store"}, "Age": {age}}, nil, now)
		if file.lifetime < 0 || file.born.Sub(now) > 0 || !file.private {
			t.Errorf("got %+v", file)
		}
	})
}
