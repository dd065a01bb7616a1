package upnp

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const serviceNamespace = "urn:schemas-upnp-org:service-1-0"

// ParseSCPD reads a service description of at most 1 MiB. It matches elements
// by local name, and leaves zero what is missing.
func ParseSCPD(data []byte) (*SCPD, error) {
	root, err := xmldoc.ParseLossy(data, uda.MaxDescriptionBytes)
	if err == nil && root.Name != "scpd" {
		err = root.Errorf("want <scpd>")
	}
	if err != nil {
		return nil, fmt.Errorf("upnp: service description: %w", err)
	}
	version := root.Child("specVersion")
	s := &SCPD{
		SpecVersion: Version{number(version, "major"), number(version, "minor")},
		ConfigID:    root.Attr("configId"),
		Actions:     readList(root, "action", readAction),
		Extensions:  root.Unknown("configId", "specVersion", "actionList", "serviceStateTable"),
	}
	for table := range root.All("serviceStateTable") {
		for e := range table.All("stateVariable") {
			s.Variables = append(s.Variables, readStateVariable(e))
		}
	}
	return s, nil
}

func readAction(e *xmldoc.Element) Action {
	return Action{
		Name:       e.ChildText("name"),
		Arguments:  readList(e, "argument", readArgument),
		Extensions: e.Unknown("name", "argumentList"),
	}
}

func readArgument(e *xmldoc.Element) Argument {
	return Argument{
		Name:        e.ChildText("name"),
		Out:         strings.EqualFold(e.ChildText("direction"), "out"),
		ReturnValue: e.Child("retval") != nil,
		Variable:    e.ChildText("relatedStateVariable"),
		Extensions:  e.Unknown("name", "direction", "retval", "relatedStateVariable"),
	}
}

func readStateVariable(e *xmldoc.Element) StateVariable {
	// The service templates of the UPnP Forum have an element for the
	// attribute, and some devices copy them. With neither, UDA says "yes".
	evented, err := uda.ParseBoolean(cmp.Or(e.Attr("sendEvents"), e.ChildText("sendEventsAttribute")))
	multicast, _ := uda.ParseBoolean(e.Attr("multicast"))
	limits := e.Child("allowedValueRange")
	return StateVariable{
		Name:      e.ChildText("name"),
		DataType:  e.ChildText("dataType"),
		Evented:   evented || err != nil,
		Multicast: multicast,
		Default:   e.ChildText("defaultValue"),
		Allowed:   readList(e, "allowedValue", (*xmldoc.Element).Text),
		Minimum:   limits.ChildText("minimum"),
		Maximum:   limits.ChildText("maximum"),
		Step:      limits.ChildText("step"),
		Extensions: e.Unknown("sendEvents", "sendEventsAttribute", "multicast",
			"name", "dataType", "defaultValue", "allowedValueList", "allowedValueRange"),
	}
}

// Marshal writes s as a UTF-8 document. It refuses what Validate reports.
func (s *SCPD) Marshal() ([]byte, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	version := cmp.Or(s.SpecVersion, Version{Major: 1})
	var w xmldoc.Writer
	w.Declaration()
	w.Start("scpd", xmldoc.A("xmlns", serviceNamespace), xmldoc.Opt("configId", s.ConfigID))
	w.Start("specVersion")
	w.Leaf("major", strconv.Itoa(version.Major))
	w.Leaf("minor", strconv.Itoa(version.Minor))
	w.End()
	writeList(&w, "actionList", s.Actions, writeAction)
	writeList(&w, "serviceStateTable", s.Variables, writeStateVariable)
	w.Extensions(s.Extensions)
	w.End()
	data, err := w.Bytes()
	if err != nil {
		return nil, fmt.Errorf("upnp: service description: %w", err)
	}
	return data, nil
}

func writeAction(w *xmldoc.Writer, a Action) {
	w.Start("action")
	w.Leaf("name", a.Name)
	writeList(w, "argumentList", a.Arguments, writeArgument)
	w.Extensions(a.Extensions)
	w.End()
}

func writeArgument(w *xmldoc.Writer, a Argument) {
	direction := "in"
	if a.Out {
		direction = "out"
	}
	w.Start("argument")
	w.Leaf("name", a.Name)
	w.Leaf("direction", direction)
	if a.ReturnValue {
		w.Leaf("retval", "")
	}
	w.Leaf("relatedStateVariable", a.Variable)
	w.Extensions(a.Extensions)
	w.End()
}

func writeStateVariable(w *xmldoc.Writer, v StateVariable) {
	evented, multicast := "no", ""
	if v.Evented {
		evented = "yes"
	}
	if v.Multicast {
		multicast = "yes"
	}
	w.Start("stateVariable", xmldoc.A("sendEvents", evented), xmldoc.Opt("multicast", multicast))
	w.Leaf("name", v.Name)
	w.Leaf("dataType", v.DataType)
	writeFields(w, field{name: "defaultValue", value: &v.Default})
	writeList(w, "allowedValueList", v.Allowed, func(w *xmldoc.Writer, value string) { w.Leaf("allowedValue", value) })
	if v.Minimum != "" {
		w.Start("allowedValueRange")
		w.Leaf("minimum", v.Minimum)
		w.Leaf("maximum", v.Maximum)
		writeFields(w, field{name: "step", value: &v.Step})
		w.End()
	}
	w.Extensions(v.Extensions)
	w.End()
}
