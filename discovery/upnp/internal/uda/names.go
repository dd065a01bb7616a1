package uda

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// CheckName checks the name of an action, argument or variable, each of which
// becomes an element's name. UDA forbids hyphens in them.
func CheckName(name string) error {
	for i, r := range name {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || r != '.' && !unicode.IsDigit(r)) {
			return fmt.Errorf("name %q may not have %q where it does", name, r)
		}
	}
	if name == "" {
		return errors.New("the name is empty")
	}
	return nil
}

// ServesType reports whether have is the type want or a later version of it.
func ServesType(have, want string) bool {
	if have == want {
		return true
	}
	i := strings.LastIndexByte(want, ':') + 1
	version, sameName := strings.CutPrefix(have, want[:i])
	h, haveErr := strconv.Atoi(version)
	w, wantErr := strconv.Atoi(want[i:])
	return sameName && haveErr == nil && wantErr == nil && h >= w
}
