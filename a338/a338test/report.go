package a338test

import (
	"fmt"
	"slices"
	"strings"
)

// Limits on what a Result keeps of the wire.
const (
	maxMessages    = 64
	maxMessageText = 4 << 10
)

// A Report is what the checks found of one receiver.
type Report struct {
	Location string   `json:"location"` // of its description, as given or advertised
	Results  []Result `json:"results"`  // one for each check, always in the same order
}

// Failed reports whether any check failed.
func (r Report) Failed() bool {
	return slices.ContainsFunc(r.Results, func(r Result) bool { return r.Status == Fail })
}

// A Status is the outcome of a check.
type Status string

// The outcomes.
const (
	Pass    Status = "pass"
	Fail    Status = "fail"
	Skipped Status = "skipped" // it could not be judged
)

// A Result is the outcome of one check. Its Reason and Messages hold text from
// the network: escape them before showing them.
type Result struct {
	Name        string    `json:"name"`   // short and stable, such as "subscribe-all"
	Clause      string    `json:"clause"` // of A/338:2022
	Requirement string    `json:"requirement"`
	Status      Status    `json:"status"`
	Reason      string    `json:"reason,omitempty"`   // why it failed or was skipped
	Messages    []Message `json:"messages,omitempty"` // the last 64, in order
}

// A Message is a datagram, an HTTP message or a WebSocket message. That of an
// HTTP request leaves out [Config.Header], which may be secret, but for Origin.
type Message struct {
	Sent bool   `json:"sent"` // by the checker; otherwise it came back
	Text string `json:"text"` // cut at 4 KiB, with a note that says so
}

// A transcript collects the messages of one check.
type transcript []Message

func (t *transcript) sent(text string)     { t.add(Message{Sent: true, Text: clip(text)}) }
func (t *transcript) received(text string) { t.add(Message{Text: clip(text)}) }

func (t *transcript) add(messages ...Message) {
	*t = append(*t, messages...)
	*t = (*t)[max(0, len(*t)-maxMessages):]
}

func clip(text string) string {
	if len(text) <= maxMessageText {
		return text
	}
	return fmt.Sprintf("%s... (%d bytes in all)", strings.ToValidUTF8(text[:maxMessageText], ""), len(text))
}
