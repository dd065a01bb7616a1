package screen

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

// A Trigger is a trigger as the receiver got it (A/105 Table 13.3). One that was
// made from an AMT may be longer than [trigger.MaxLen].
type Trigger struct {
	Model      a105.Model      `json:"interactionModel"`
	Trigger    trigger.Trigger `json:"trigger"`
	Extensions tpt.Extensions  `json:"extensions,omitzero"`

	// Spelling is the text that Trigger came as, if its String method gives
	// another. It is ignored unless it still reads as Trigger.
	Spelling string `json:"-"`
}

// Text returns the trigger as it was delivered, which is what to give an
// application. It is also the form of Trigger in XML and JSON.
func (t Trigger) Text() string {
	if t.Spelling != "" {
		if read, err := parseTrigger(t.Spelling); err == nil && read == t.Trigger {
			return t.Spelling
		}
	}
	return t.Trigger.String()
}

// spelled returns t with the text that its Trigger was read from.
func (t Trigger) spelled(text string) Trigger {
	t.Spelling = ""
	if text != t.Trigger.String() {
		t.Spelling = text
	}
	return t
}

// shortLocator stands in while the terms of a long activation are checked.
const shortLocator = "a/b"

// parseTrigger is [trigger.Parse], but it also takes an activation that is too
// long. An AMT's activation is, if its locator leaves no room for its terms.
func parseTrigger(text string) (trigger.Trigger, error) {
	t, err := trigger.Parse(text)
	if len(text) <= trigger.MaxLen {
		return t, err
	}
	locator, terms, _ := strings.Cut(text, "?")
	_, locatorErr := trigger.Parse(locator)
	t, termsErr := trigger.Parse(shortLocator + "?" + terms)
	if cmp.Or(locatorErr, termsErr) != nil || !t.HasEvent {
		return trigger.Trigger{}, err
	}
	t.Locator = locator
	return t, nil
}

// Validate reports a trigger that has no text.
func (t Trigger) Validate() error {
	_, err := t.Trigger.MarshalText()
	if err == nil {
		return nil
	}
	if long, longErr := parseTrigger(t.Trigger.String()); longErr == nil && long == t.Trigger {
		return nil
	}
	return fmt.Errorf("screen: Trigger@triggerString: %w", err)
}

// Marshal returns a Trigger element.
func (t Trigger) Marshal() ([]byte, error) {
	var w xmldoc.Writer
	w.Start("Trigger", xmldoc.A("xmlns", namespace),
		xmldoc.A("interactionModel", strconv.Itoa(int(t.Model))), xmldoc.A("triggerString", t.Text()))
	return finishMessage(&w, t, t.Extensions)
}

// triggerJSON is a [Trigger] with its text.
type triggerJSON struct {
	Model      a105.Model     `json:"interactionModel"`
	Text       string         `json:"trigger"`
	Extensions tpt.Extensions `json:"extensions,omitzero"`
}

// MarshalJSON writes the trigger with its [Trigger.Text].
func (t Trigger) MarshalJSON() ([]byte, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	return json.Marshal(triggerJSON{t.Model, t.Text(), t.Extensions})
}

// UnmarshalJSON reads what [Trigger.MarshalJSON] writes.
func (t *Trigger) UnmarshalJSON(data []byte) error {
	in := triggerJSON{Model: t.Model, Extensions: t.Extensions}
	if err := json.Unmarshal(data, &in); err != nil {
		return fmt.Errorf("screen: %w", err)
	}
	if in.Text != "" {
		read, err := parseTrigger(in.Text)
		if err != nil {
			return fmt.Errorf("screen: %w", err)
		}
		*t = Trigger{Trigger: read}.spelled(in.Text)
	}
	t.Model, t.Extensions = in.Model, in.Extensions
	return nil
}
