package control

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/huin/goupnp/soap"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Call invokes an action. in is a struct whose fields are the input arguments,
// in the order that the service lists them, and out points to a struct for the
// outputs wanted. Fields are named and typed as for [upnp.Handle], and either
// may be nil. out is changed only if Call succeeds.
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
	inputs, err := soapInputs(in)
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
	exchange := &callExchange{cfg: &c.cfg}
	client := soap.SOAPClient{EndpointURL: *u, HTTPClient: http.Client{Transport: exchange}}
	if err := client.PerformActionCtx(ctx, c.service.Type, action, inputs, nil); err != nil {
		return cmp.Or(exchange.err, err)
	}
	outputs, err := readAnswer(action, exchange.answer)
	if err != nil {
		return err
	}
	return store(outputs)
}

// A callExchange is the transport for one call by goupnp's SOAP client.
//
// That client writes requests that devices are known to accept. But it flattens
// errors to text, and reads answers of any size, only in UTF-8, and for any
// action. So the exchange keeps the error or the answer for Call, and hands
// goupnp an empty envelope.
type callExchange struct {
	cfg    *Config
	answer *fetch.Response
	err    error
}

func (x *callExchange) RoundTrip(req *http.Request) (*http.Response, error) {
	if x.answer, x.err = x.send(req); x.err != nil {
		return nil, x.err
	}
	const empty = `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"/>`
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(empty))}, nil
}

func (x *callExchange) send(draft *http.Request) (*fetch.Response, error) {
	defer draft.Body.Close()
	body, err := io.ReadAll(draft.Body)
	if err != nil {
		return nil, err
	}
	// goupnp leaves a carriage return bare, which XML reads as a line feed.
	body = bytes.ReplaceAll(body, []byte("\r"), []byte("&#13;"))
	req, err := http.NewRequestWithContext(draft.Context(), draft.Method, draft.URL.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	for name, values := range draft.Header {
		if name == clientActionHeader {
			name = x.cfg.SOAPActionHeader
		}
		req.Header[name] = values
	}
	return fetch.Do(x.cfg.HTTPClient, req, x.cfg.MaxResponseBytes)
}

// readAnswer returns the outputs of an action, or the reason for having none.
// A fault counts whatever the status, and elements match by local name.
func readAnswer(action string, answer *fetch.Response) ([]uda.Arg, error) {
	envelope, err := xmldoc.ParseLossy(answer.Body, len(answer.Body))
	body := envelope.Child("Body")
	switch {
	case body.Child("Fault") != nil:
		return nil, readAnswerFault(body.Child("Fault"))
	case !answer.OK():
		return nil, fmt.Errorf("status %d", answer.StatusCode)
	case err != nil:
		return nil, fmt.Errorf("answer: %w", err)
	}
	response := body.Child(action + "Response")
	if response == nil {
		return nil, fmt.Errorf("the answer has no %sResponse in a SOAP body", action)
	}
	outputs := make([]uda.Arg, len(response.Children))
	for i, e := range response.Children {
		outputs[i] = uda.Arg{Name: e.Name, Text: e.RawText()}
	}
	return outputs, nil
}

func readAnswerFault(fault *xmldoc.Element) error {
	detail := fault.Child("detail").Child("UPnPError")
	code, err := strconv.Atoi(detail.ChildText("errorCode"))
	if err != nil {
		return fmt.Errorf("SOAP fault %.200q with no UPnP error code", fault.ChildText("faultstring"))
	}
	return &upnp.Fault{Code: code, Description: detail.ChildText("errorDescription")}
}
