package screen

import (
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

const (
	namespace = "http://www.atsc.org/XMLSchemas/iss/iss-misc-1"

	// maxMessage bounds a message as XML, so that it fits a SOAP response.
	maxMessage = 512 << 10
)

// A Message is what the Trigger service delivers (A/105 13.5.2.1): a [Trigger],
// an [AugmentedTrigger] or a [ChannelChange].
type Message interface {
	// Validate reports what A/105 forbids in the message.
	Validate() error
	// Marshal returns the message as XML. It refuses what Validate reports.
	Marshal() ([]byte, error)

	message()
}

// A ChannelChange says that the viewer has selected a channel (A/105 Table 13.3).
type ChannelChange struct {
	Channel    a105.Channel   `json:"channel"` // zero if its number is not known
	Extensions tpt.Extensions `json:"extensions,omitzero"`
}

// An AugmentedTrigger is an activation whose time has come, with what the TPT
// says of its application and event (A/105 Table 13.2).
type AugmentedTrigger struct {
	Model  a105.Model `json:"interactionModel"`
	AppURL string     `json:"appUrl"`
	// CookieSpace is the persistent storage needed, in kilobytes.
	CookieSpace  uint8            `json:"cookieSpace,omitzero"`
	Capabilities tpt.Capabilities `json:"capabilities,omitempty"`

	Action tpt.Action `json:"action"`
	// Destination is zero if the TPT names none. Events for the receiver alone
	// are delivered too.
	Destination tpt.Destination `json:"destination,omitzero"`
	// Diffusion is the period, in whole seconds, over which devices spread the
	// requests that the event causes.
	Diffusion time.Duration `json:"diffusion,omitzero"`
	// Data is nil if the activation names none.
	Data []byte `json:"data,omitzero"`

	Extensions      tpt.Extensions `json:"extensions,omitzero"`
	EventExtensions tpt.Extensions `json:"eventExtensions,omitzero"`
}

func (Trigger) message()          {}
func (ChannelChange) message()    {}
func (AugmentedTrigger) message() {}

// Validate returns nil: every channel number can be sent.
func (ChannelChange) Validate() error { return nil }

// Validate reports a missing URL or action, and values that the XML cannot hold.
// An action or destination that A/105 does not define passes, as the TPT had it.
func (a AugmentedTrigger) Validate() error {
	var errs []error
	if a.AppURL == "" {
		errs = append(errs, errors.New("screen: AugmentedTrigger@appURL: missing"))
	}
	if a.Action == "" {
		errs = append(errs, errors.New("screen: Event@action: missing"))
	}
	if d := a.Diffusion; d < 0 || d > math.MaxUint8*time.Second || d%time.Second != 0 {
		errs = append(errs, fmt.Errorf("screen: Event@diffusion: %v is not 0 to 255 whole seconds", d))
	}
	if a.Capabilities != "" {
		if e, err := xmldoc.Parse([]byte(a.Capabilities), maxMessage); err != nil {
			errs = append(errs, fmt.Errorf("screen: Capabilities: %w", err))
		} else if e.Name != "Capabilities" {
			errs = append(errs, fmt.Errorf("screen: Capabilities: the element is %q", e.Name))
		}
	}
	return errors.Join(errs...)
}

// Marshal returns a Trigger element with channelChange set.
func (c ChannelChange) Marshal() ([]byte, error) {
	var w xmldoc.Writer
	w.Start("Trigger", xmldoc.A("xmlns", namespace), xmldoc.A("channelChange", "true"),
		xmldoc.A("triggerString", fmt.Sprintf("**%d.%d", c.Channel.Major, c.Channel.Minor)))
	return finishMessage(&w, c, c.Extensions)
}

// Marshal returns an AugmentedTrigger element of at most 512 KiB.
func (a AugmentedTrigger) Marshal() ([]byte, error) {
	var w xmldoc.Writer
	w.Start("AugmentedTrigger", xmldoc.A("xmlns", namespace), xmldoc.A("interactionModel", strconv.Itoa(int(a.Model))),
		xmldoc.A("appURL", a.AppURL), unlessZero("cookieSpace", int(a.CookieSpace)))
	if a.Capabilities != "" {
		w.Verbatim("Capabilities", string(a.Capabilities))
	}
	attrs := []xml.Attr{
		xmldoc.A("action", string(a.Action)),
		unlessZero("destination", int(a.Destination)),
		unlessZero("diffusion", int(a.Diffusion/time.Second)),
	}
	if a.Data != nil {
		attrs = append(attrs, xmldoc.A("data", base64.StdEncoding.EncodeToString(a.Data)))
	}
	w.Start("Event", attrs...)
	w.Extensions(a.EventExtensions)
	w.End()
	return finishMessage(&w, a, a.Extensions)
}

func unlessZero(name string, n int) xml.Attr {
	if n == 0 {
		return xmldoc.Opt(name, "")
	}
	return xmldoc.A(name, strconv.Itoa(n))
}

// finishMessage closes the root element of m.
func finishMessage(w *xmldoc.Writer, m Message, x tpt.Extensions) ([]byte, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	w.Extensions(x)
	w.End()
	data, err := w.Bytes()
	if err == nil && len(data) > maxMessage {
		err = xmldoc.ErrTooLarge
	}
	if err != nil {
		return nil, fmt.Errorf("screen: %w", err)
	}
	return data, nil
}

// Parse reads a message of at most 512 KiB, in any namespace or none. It also
// takes a channel change as the bare text "**7.1", which A/105 13.5.2.2 can be
// read to ask for.
func Parse(data []byte) (Message, error) {
	m, err := parseMessage(data)
	if err != nil {
		return nil, fmt.Errorf("screen: %w", err)
	}
	return m, nil
}

func parseMessage(data []byte) (Message, error) {
	if text := strings.TrimSpace(string(data)); strings.HasPrefix(text, "**") {
		channel, err := parseChannel(text)
		return ChannelChange{Channel: channel}, err
	}
	root, texts, err := xmldoc.ParseVerbatim(data, maxMessage, "Capabilities")
	if err != nil {
		return nil, err
	}
	switch root.Name {
	case "Trigger":
		return parsePlain(root)
	case "AugmentedTrigger":
		return parseAugmented(root, texts)
	}
	return nil, root.Errorf("neither a Trigger nor an AugmentedTrigger")
}

func parsePlain(e *xmldoc.Element) (Message, error) {
	var r xmldoc.Reader
	text := e.Attr("triggerString")
	if text == "" {
		return nil, e.Errorf("no triggerString")
	}
	unknown := e.Unknown("channelChange", "interactionModel", "triggerString")
	if r.Bool(e, "channelChange", false) || strings.HasPrefix(text, "**") {
		c := ChannelChange{Channel: xmldoc.Value(&r, e, "triggerString", a105.Channel{}, parseChannel), Extensions: unknown}
		return c, r.Err()
	}
	t := Trigger{
		Model:      xmldoc.Uint[a105.Model](&r, e, "interactionModel"),
		Trigger:    xmldoc.Value(&r, e, "triggerString", trigger.Trigger{}, parseTrigger),
		Extensions: unknown,
	}
	return t.spelled(text), r.Err()
}

func parseChannel(text string) (a105.Channel, error) {
	before, after, _ := strings.Cut(strings.TrimPrefix(text, "**"), ".")
	major, majorErr := xmldoc.ParseUint[uint16](strings.TrimSpace(before))
	minor, minorErr := xmldoc.ParseUint[uint16](strings.TrimSpace(after))
	if majorErr != nil || minorErr != nil {
		return a105.Channel{}, fmt.Errorf("%.40q is not a channel number", text)
	}
	return a105.Channel{Major: major, Minor: minor}, nil
}

func parseAugmented(e *xmldoc.Element, texts xmldoc.Texts) (Message, error) {
	event := e.Child("Event")
	if event == nil {
		return nil, e.Errorf("no Event")
	}
	var r xmldoc.Reader
	a := AugmentedTrigger{
		Model:           xmldoc.Uint[a105.Model](&r, e, "interactionModel"),
		AppURL:          e.Attr("appURL"),
		CookieSpace:     xmldoc.Uint[uint8](&r, e, "cookieSpace"),
		Capabilities:    tpt.Capabilities(texts[e.Child("Capabilities")]),
		Action:          tpt.Action(event.Attr("action")),
		Destination:     xmldoc.Uint[tpt.Destination](&r, event, "destination"),
		Diffusion:       time.Duration(xmldoc.Uint[uint8](&r, event, "diffusion")) * time.Second,
		Extensions:      e.Unknown("interactionModel", "appURL", "cookieSpace", "Capabilities", "Event"),
		EventExtensions: event.Unknown("action", "destination", "diffusion", "data"),
	}
	if _, ok := event.LookupAttr("data"); ok {
		a.Data = xmldoc.Value(&r, event, "data", []byte{}, xmldoc.ParseBase64)
	}
	return a, r.Err()
}
