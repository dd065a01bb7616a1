package upnp

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// A soapCall is an action as a control point asked for it.
type soapCall struct {
	serviceType, action string
	args                []uda.Arg
}

// parseSOAPCall reads a request's envelope, whatever its prefixes.
func parseSOAPCall(data []byte) (soapCall, error) {
	root, err := xmldoc.Parse(data, len(data))
	if err != nil {
		return soapCall{}, err
	}
	body := root.Child("Body")
	if root.Name != "Envelope" || body == nil || len(body.Children) == 0 {
		return soapCall{}, root.Errorf("want an <Envelope> whose <Body> holds an action")
	}
	action := body.Children[0]
	call := soapCall{serviceType: action.Space, action: action.Name}
	for _, e := range action.Children {
		if len(e.Children) > 0 { // to take its text alone would lose the rest
			return soapCall{}, e.Errorf("the XML in an argument must be escaped")
		}
		call.args = append(call.args, uda.Arg{Name: e.Name, Text: e.RawText()})
	}
	return call, nil
}

// parseSOAPAction splits a SOAPACTION header, which is "type#action" in quotes.
func parseSOAPAction(header string) (serviceType, action string) {
	serviceType, action, _ = strings.Cut(strings.Trim(header, `" `), "#")
	return serviceType, action
}

// addresses reports whether a call and its SOAPACTION header agree on an action
// of that type of service, or of an earlier version. A body that has no
// namespace gets the header's.
func (c *soapCall) addresses(serviceType, header string) bool {
	headerType, action := parseSOAPAction(header)
	if !strings.HasPrefix(c.serviceType, "urn:") {
		c.serviceType = headerType
	}
	return action == c.action && uda.ServesType(serviceType, headerType) && uda.ServesType(serviceType, c.serviceType)
}

// A soapServer answers at a service's control URL.
type soapServer struct {
	service  *LocalService
	maxBytes int64
	log      *slog.Logger
}

// isDiscovery reports whether r calls an action that a search needs. The header
// is enough to tell, since ServeHTTP refuses a body that names another action.
func (s soapServer) isDiscovery(r *http.Request) bool {
	_, action := parseSOAPAction(r.Header.Get("Soapaction"))
	return slices.Contains(s.service.discovery, action)
}

func (s soapServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "method not allowed", http.StatusMethodNotAllowed)
		return
	}
	body := budget.Body(w, r)
	defer body.Close()
	data, err := budget.ReadAll(http.MaxBytesReader(w, body, s.maxBytes))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		http.Error(w, "request too large", http.StatusRequestEntityTooLarge)
		return
	}
	var call soapCall
	if err == nil {
		call, err = s.parse(data)
	}
	if err != nil {
		http.Error(w, "bad SOAP request: "+err.Error(), http.StatusBadRequest)
		return
	}
	// A web page can post a form anywhere, but cannot add this header unless
	// the access policy admits it. So a call without one is refused.
	if !call.addresses(s.service.serviceType, r.Header.Get("Soapaction")) {
		writeSOAPFault(w, ErrInvalidAction)
		return
	}
	out, err := s.service.invoke(context.WithValue(r.Context(), callerKey{}, r), call.action, call.args)
	if err != nil {
		fault, _ := errors.AsType[*Fault](err)
		if fault == nil {
			s.log.Warn("upnp: action failed", "service", s.service.id, "action", call.action, "err", err)
			fault = ErrActionFailed
		}
		writeSOAPFault(w, fault)
		return
	}
	writeSOAP(w, http.StatusOK, func(x *xmldoc.Writer) {
		x.Start("u:"+call.action+"Response", xmldoc.A("xmlns:u", call.serviceType))
		for _, a := range out {
			x.Leaf(a.Name, a.Text)
		}
		x.End()
	})
}

// parse reads one large call at a time, since its tree can take fifty times the
// memory of its text.
func (s soapServer) parse(data []byte) (soapCall, error) {
	const large = 8 << 10
	if len(data) > large {
		s.service.parsing.Lock()
		defer s.service.parsing.Unlock()
	}
	return parseSOAPCall(data)
}

func writeSOAPFault(w http.ResponseWriter, f *Fault) {
	writeSOAP(w, http.StatusInternalServerError, func(x *xmldoc.Writer) {
		x.Start("s:Fault")
		x.Leaf("faultcode", "s:Client")
		x.Leaf("faultstring", "UPnPError")
		x.Start("detail")
		x.Start("UPnPError", xmldoc.A("xmlns", "urn:schemas-upnp-org:control-1-0"))
		x.Leaf("errorCode", strconv.Itoa(f.Code))
		x.Leaf("errorDescription", f.Description)
		x.End()
		x.End()
		x.End()
	})
}

// writeSOAP answers with an envelope around what body writes.
func writeSOAP(w http.ResponseWriter, status int, body func(*xmldoc.Writer)) {
	var x xmldoc.Writer
	x.Declaration()
	x.Start("s:Envelope", xmldoc.A("xmlns:s", "http://schemas.xmlsoap.org/soap/envelope/"),
		xmldoc.A("s:encodingStyle", "http://schemas.xmlsoap.org/soap/encoding/"))
	x.Start("s:Body")
	body(&x)
	x.End()
	x.End()
	data, err := x.Bytes()
	if err != nil {
		http.Error(w, "the response cannot be written as XML", http.StatusInternalServerError)
		return
	}
	w.Header()["EXT"] = []string{""} // UDA 1.0 requires it
	writeXML(w, status, data)
}
