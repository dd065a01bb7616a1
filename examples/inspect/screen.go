package main

import (
	"bytes"

	"github.com/secondscreen/secondscreen/a105/screen"
)

// isScreenMessage also takes a channel change as bare text, such as "**7.1".
func isScreenMessage(f file) bool {
	return hasRoot("Trigger", "AugmentedTrigger")(f) || f.root == "" && bytes.HasPrefix(bytes.TrimSpace(f.text), []byte("**"))
}

func parseScreenMessage(f file) (any, error) {
	if f.root == "" {
		return screen.Parse(f.text)
	}
	return screen.Parse(f.data)
}
