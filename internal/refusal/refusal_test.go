package refusal_test

import (
	"bufio"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/refusal"
)

func TestOf(t *testing.T) {
	for head, want := range map[string]error{
		"403 Forbidden\r\nSecondscreen-Access: pending": refusal.ErrPending,
		"403 Forbidden\r\nsecondscreen-access: refused": refusal.ErrRefused,
		"403 Forbidden\r\nSecondscreen-Access: allowed": nil,
		"403 Forbidden":                          refusal.ErrRefused,
		"200 OK\r\nSecondscreen-Access: pending": nil,
		"404 Not Found":                          nil,
	} {
		resp, err := http.ReadResponse(bufio.NewReader(strings.NewReader("HTTP/1.1 "+head+"\r\n\r\n")), nil)
		if err != nil {
			t.Fatal(err)
		}
		if got := refusal.Of(resp); !errors.Is(got, want) {
			t.Errorf("%q gives %v, want %v", head, got, want)
		}
		_ = resp.Body.Close()
	}
	if err := refusal.Of(nil); err != nil {
		t.Errorf("no response gives %v", err)
	}
}

func TestWrite(t *testing.T) {
	for err, want := range map[error]string{
		fmt.Errorf("private: %w", refusal.ErrPending): "403 pending 1 waiting for the viewer\n",
		errors.New("private"):                         "403 refused  not authorized\n",
	} {
		w := httptest.NewRecorder()
		refusal.Write(w, err)
		got := fmt.Sprintf("%d %s %s %s", w.Code, w.Header().Get("Secondscreen-Access"), w.Header().Get("Retry-After"), w.Body)
		if got != want {
			t.Errorf("%v gives %q, want %q", err, got, want)
		}
	}
}
