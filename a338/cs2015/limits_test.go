package cs2015

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
)

func TestLargestRequestIsAnswered(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		p, subscribe := r.dial(""), request("mps", "subscribe", 10)
		p.say(subscribe + strings.Repeat(" ", maxRequest-len(subscribe)))
		p.hear(response("mps", "subscribe", 200, 10), player("UNKNOWN", "0"))
	})
}

func TestLargestResponseIsRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := pipeClient(servePipes(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			_, _ = w.Write(make([]byte, maxResponse))
		})), ClientConfig{})
		// The decoder's complaint shows that the body got as far as that.
		if _, _, err := c.Guide(t.Context(), AllServices); !strings.Contains(fmt.Sprint(err), "invalid character") {
			t.Error(err)
		}
	})
}
