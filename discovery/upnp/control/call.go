package control

import (
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/internal/gena"
	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Call invokes an action. in is a struct whose fields are the input arguments,
// in the order that the service lists them, and out points to a struct for the
// outputs wanted. Fields are named and typed as for [upnp.Handle], and either
// may be nil. out is changed only if Call succeeds.
//
// An output is found in any letter case. One that holds unescaped XML is given
// as that XML.
//
// A device's refusal is a [*upnp.Fault]. An action is never sent twice: after
// any other error, it may or may not have been carried out.
func (c *Client) Call(ctx context.Context, action string, in, out any) error {
	if err := uda.CheckName(action); err != nil {
		return fmt.Errorf("control: action: %w", err)
	}
	if err := c.call(ctx, action, in, out); err != nil {
		return fmt.Errorf("control: %s: %w", action, err)
	}
	return nil
}

func (c *Client) call(ctx context.Context, action string, in, out any) error {
	body, err := writeCall(c.service.Type, action, in)
	if err != nil {
		return err
	}
	store, err := outputStore(out)
	if err != nil {
		return err
	}
	u, err := c.resolve("controlURL", c.service.ControlURL)
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, u.String(), bytes.NewReader(body))
	if err != nil {
		return err
	}
	// Set would change the case of these names, which some devices mind.
	req.Header = http.Header{
		c.cfg.SOAPActionHeader: {`"` + c.service.Type + "#" + action + `"`},
		"CONTENT-TYPE":         {`text/xml; charset="utf-8"`},
	}
	answer, err := fetch.Do(fetch.Traced(c.cfg.Logger, c.cfg.HTTPClient), req, c.cfg.MaxResponseBytes)
	if err != nil {
		return err
	}
	outputs, err := readAnswer(action, answer)
	if err != nil {
		return err
	}
	return store(outputs)
}

// callFormat is the envelope of a call, given the action, the service type and
// the arguments. It has the prefixes and the layout of UDA's example, since
// some devices accept no other.
const callFormat = xml.Header +
	`<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" s:encodingStyle="http://schemas.xmlsoap.org/soap/encoding/">` +
	`<s:Body><u:%[1]s xmlns:u="%[2]s">%[3]s</u:%[1]s></s:Body></s:Envelope>`

// writeCall returns the body of the request that invokes an action.
func writeCall(serviceType, action string, in any) ([]byte, error) {
	args, err := encodeArgs(in)
	if err != nil {
		return nil, err
	}
	// Quotes stay as they are, since some devices do not decode them. A bare
	// carriage return would be read as a line feed.
	escape := strings.NewReplacer("<", "&lt;", ">", "&gt;", "&", "&amp;", "\r", "&#13;")
	var elements []byte
	for _, a := range args {
		if !xmldoc.CanCarry(a.Text) {
			return nil, fmt.Errorf("argument %s is not text that XML can carry", a.Name)
		}
		elements = fmt.Appendf(elements, "<%[1]s>%[2]s</%[1]s>", a.Name, escape.Replace(a.Text))
	}
	namespace := strings.ReplaceAll(escape.Replace(serviceType), `"`, "&#34;")
	return fmt.Appendf(nil, callFormat, action, namespace, elements), nil
}

// readAnswer returns the element that holds an action's outputs, or the reason
// for having none. A fault counts whatever the status.
func readAnswer(action string, answer *fetch.Response) (*xmldoc.Element, error) {
	envelope, err := xmldoc.ParseLossy(answer.Body, len(answer.Body))
	body := uda.Child(envelope, "Body")
	switch fault := uda.Child(body, "Fault"); {
	case fault != nil:
		return nil, readAnswerFault(fault)
	case !answer.OK():
		return nil, gena.StatusError(answer)
	case err != nil:
		return nil, fmt.Errorf("answer: %w", err)
	}
	response := uda.Child(body, action+"Response")
	if response == nil {
		return nil, fmt.Errorf("the answer has no %sResponse in a SOAP body", action)
	}
	return response, nil
}

func readAnswerFault(fault *xmldoc.Element) error {
	detail := fault
	for _, wrapper := range []string{"detail", "UPnPError"} { // either may be left out
		detail = cmp.Or(uda.Child(detail, wrapper), detail)
	}
	code, err := strconv.Atoi(uda.Child(detail, "errorCode").Text())
	if err != nil && !errors.Is(err, strconv.ErrRange) { // A code that is too large becomes the largest int.
		return fmt.Errorf("SOAP fault %.200q with no UPnP error code", uda.Child(fault, "faultstring").Text())
	}
	return &upnp.Fault{Code: code, Description: uda.Child(detail, "errorDescription").Text()}
}
