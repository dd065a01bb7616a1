package aeat

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const namespace = "tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/"

// Marshal returns the table as XML, with its times in UTC.
//
// It refuses an alert that has flaws or breaks the schema. The further rules
// in the text of A/331, which ATSC's own examples break, are left to
// [Table.Validate]. A table without alerts is written, since that is how
// receivers say there are none.
func (t Table) Marshal() ([]byte, error) {
	var c checker
	for i, a := range t.Alerts {
		c.enter(i, a)
		c.schema(a)
	}
	if err := c.findings.Err("aeat"); err != nil {
		return nil, err
	}

	var w xmldoc.Writer
	w.Declaration()
	w.Start("AEAT", xmldoc.A("xmlns", namespace))
	for _, a := range t.Alerts {
		a.write(&w)
	}
	end(&w, t.Extensions)
	data, err := w.Bytes()
	if err != nil {
		return nil, fmt.Errorf("aeat: %w", err)
	}
	if len(data) > maxSize {
		return nil, fmt.Errorf("aeat: table of %d bytes exceeds %d", len(data), maxSize)
	}
	return data, nil
}

func (a Alert) write(w *xmldoc.Writer) {
	var priority, wakeup string
	if a.Type != TypeCancel || a.Priority != 0 {
		priority = strconv.Itoa(a.Priority)
	}
	if a.Wakeup {
		wakeup = "true"
	}
	w.Start("AEA",
		xmldoc.A("aeaId", a.ID),
		xmldoc.A("issuer", a.Issuer),
		xmldoc.A("audience", string(a.Audience)),
		xmldoc.A("aeaType", string(a.Type)),
		xmldoc.Opt("refAEAId", a.RefID),
		xmldoc.Opt("priority", priority),
		xmldoc.Opt("wakeup", wakeup),
	)
	if a.hasHeader() {
		a.writeHeader(w)
	}
	a.Text.write(w, "AEAText")
	if a.LiveMedia != nil {
		a.LiveMedia.write(w)
	}
	for _, m := range a.Media {
		m.write(w)
	}
	end(w, a.Extensions)
}

func (a Alert) hasHeader() bool {
	return !a.Effective.IsZero() || !a.Expires.IsZero() || a.EventCode.present() ||
		len(a.EventDesc) > 0 || len(a.Locations) > 0 || extended(a.HeaderExtensions)
}

func (c EventCode) present() bool {
	return c.Type != "" || c.Value != "" || extended(c.Extensions)
}

func extended(x Extensions) bool { return len(x.Attrs) > 0 || len(x.Elements) > 0 }

func (a Alert) writeHeader(w *xmldoc.Writer) {
	w.Start("Header", xmldoc.Opt("effective", formatTime(a.Effective)), xmldoc.Opt("expires", formatTime(a.Expires)))
	if a.EventCode.present() {
		w.Start("EventCode", xmldoc.A("type", a.EventCode.Type))
		w.Text(a.EventCode.Value)
		end(w, a.EventCode.Extensions)
	}
	a.EventDesc.write(w, "EventDesc")
	for _, l := range a.Locations {
		w.Start("Location", xmldoc.A("type", string(l.Type)))
		w.Text(l.Value)
		end(w, l.Extensions)
	}
	end(w, a.HeaderExtensions)
}

func (ts Texts) write(w *xmldoc.Writer, name string) {
	for _, t := range ts {
		w.Start(name, xmldoc.A("xml:lang", t.Lang))
		w.Text(t.Value)
		end(w, t.Extensions)
	}
}

func (l *LiveMedia) write(w *xmldoc.Writer) {
	bsids := make([]string, len(l.BSIDs))
	for i, id := range l.BSIDs {
		bsids[i] = strconv.Itoa(int(id))
	}
	w.Start("LiveMedia", xmldoc.A("bsid", strings.Join(bsids, " ")), xmldoc.A("serviceId", strconv.Itoa(int(l.ServiceID))))
	l.ServiceName.write(w, "ServiceName")
	end(w, l.Extensions)
}

func (m Media) write(w *xmldoc.Writer) {
	var length string
	if m.ContentLength > 0 {
		length = strconv.FormatUint(m.ContentLength, 10)
	}
	w.Start("Media",
		xmldoc.Opt("xml:lang", m.Lang),
		xmldoc.Opt("mediaDesc", m.Description),
		xmldoc.Opt("mediaType", string(m.Type)),
		xmldoc.A("url", m.URL),
		xmldoc.Opt("alternateUrl", m.AlternateURL),
		xmldoc.Opt("contentType", m.ContentType),
		xmldoc.Opt("contentLength", length),
		xmldoc.Opt("mediaAssoc", m.AssociatedURL),
	)
	end(w, m.Extensions)
}

// end closes the open element after its extensions.
func end(w *xmldoc.Writer, x Extensions) {
	w.Extensions(x)
	w.End()
}

// formatTime spells UTC as "-00:00", since A/331 6.5 forbids "Z".
func formatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.999999999") + "-00:00"
}
