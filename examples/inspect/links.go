package main

import (
	"bytes"

	"github.com/secondscreen/secondscreen/a105/links"
)

func isZIP(f file) bool { return bytes.HasPrefix(f.data, []byte("PK\x03\x04")) }

func parseWidget(f file) (any, error) { return links.ParseWidget(f.data) }
