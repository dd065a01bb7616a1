package script

import (
	"embed"
	"encoding/json"
	"strings"
)

// What A/105 Annex A has a browser say of itself.
const (
	// UserAgentToken is the product token for the browser's User-Agent header.
	UserAgentToken = "ATSC-ISS/1.0"
	// ProfileFragment is added to the name of the browser's UI profile.
	ProfileFragment = "+ATSC_T"
)

// sources share one scope, in the order of their names. The name of the file that
// the others build on sorts first.
//
//go:embed js/*.js
var sources embed.FS

// A setup is what the script is told of its run.
type setup struct {
	Base    string   `json:"base"`    // the URL to which "call/" and "events" are added
	Methods []string `json:"methods"` // those that this receiver has
	Token   string   `json:"userAgentToken"`
	Profile string   `json:"profileFragment"`
}

// Script returns the JavaScript to inject into each document of the run.
func (r Run) Script() string {
	var text strings.Builder
	text.WriteString("(() => {\n'use strict';\n")
	files, _ := sources.ReadDir("js") // embedded, so it cannot fail
	for _, f := range files {
		source, _ := sources.ReadFile("js/" + f.Name())
		text.Write(source)
	}
	r.setup.Token, r.setup.Profile = UserAgentToken, ProfileFragment
	text.WriteString("install(" + string(encode(r.setup)) + ");\n})();\n")
	return text.String()
}

// encode returns the JSON of a value of this package, all of which have one.
func encode(v any) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return data
}
