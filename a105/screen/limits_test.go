package screen_test

import (
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105/screen"
)

func TestSizeLimits(t *testing.T) {
	b := newBench(t, screen.Config{})
	b.trigger("e=1.1")
	b.settle()
	for name, c := range map[string]struct {
		limit int
		try   func(size int) error
	}{
		"AppURL":  {8 << 10, func(n int) error { return b.SetAppURL(strings.Repeat("u", n), "") }},
		"AppName": {8 << 10, func(n int) error { return b.SetAppURL("u", strings.Repeat("n", n)) }},
		"message": {512 << 10, func(n int) error {
			const message = `<Trigger triggerString="a.tv/b?m=1"/>`
			_, err := screen.Parse([]byte(message + strings.Repeat(" ", n-len(message))))
			return err
		}},
	} {
		if at, past := c.try(c.limit), c.try(c.limit+1); at != nil || past == nil {
			t.Errorf("%s: %v at the limit, %v past it", name, at, past)
		}
	}
}
