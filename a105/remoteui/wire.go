package remoteui

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// parseRoot returns a document's root, or nil if the document is blank or bad.
func parseRoot(data []byte, name string) (*xmldoc.Element, error) {
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, nil
	}
	root, err := xmldoc.Parse(data, maxDocument)
	if err != nil {
		return nil, fmt.Errorf("remoteui: %s: %w", name, err)
	}
	if !strings.EqualFold(root.Name, name) {
		return nil, fmt.Errorf("remoteui: root element is %q, not %s", root.Name, name)
	}
	return root, nil
}

func writeRoot(name, space string, content func(*xmldoc.Writer)) ([]byte, error) {
	var w xmldoc.Writer
	w.Declaration()
	w.Start(name, xmldoc.A("xmlns", space))
	content(&w)
	w.End()
	data, err := w.Bytes()
	if err != nil {
		return nil, fmt.Errorf("remoteui: %s: %w", name, err)
	}
	return data, nil
}

// number reads a child as an xs:int, or gives 0.
func number(e *xmldoc.Element, child string) int {
	n, err := strconv.ParseInt(e.ChildText(child), 10, 32)
	if err != nil {
		return 0
	}
	return int(n)
}

func seconds(d time.Duration) string { return strconv.FormatInt(int64(d/time.Second), 10) }

func parseProtocols(parent *xmldoc.Element) []Protocol {
	var protocols []Protocol
	for e := range parent.All("protocol") {
		p := Protocol{
			ShortName:  e.Attr("shortName"),
			Info:       e.ChildText("protocolInfo"),
			Extensions: e.Unknown("shortName", "uri", "protocolInfo"),
		}
		for uri := range e.All("uri") {
			p.URIs = append(p.URIs, uri.Text())
		}
		protocols = append(protocols, p)
	}
	return protocols
}

func writeProtocols(w *xmldoc.Writer, protocols []Protocol) {
	for _, p := range protocols {
		w.Start("protocol", xmldoc.A("shortName", p.ShortName))
		for _, uri := range p.URIs {
			w.Leaf("uri", uri)
		}
		if p.Info != "" {
			w.Leaf("protocolInfo", p.Info)
		}
		w.Extensions(p.Extensions)
		w.End()
	}
}

// joinList writes UPnP's comma-separated list, in which a backslash protects
// a comma or a backslash.
func joinList(items []string) string {
	escaper := strings.NewReplacer(`\`, `\\`, `,`, `\,`)
	escaped := make([]string, len(items))
	for i, item := range items {
		escaped[i] = escaper.Replace(item)
	}
	return strings.Join(escaped, ",")
}

// splitList undoes joinList. It trims items and drops the empty ones.
func splitList(list string) []string {
	var items []string
	var item []byte
	for i := 0; i <= len(list); i++ {
		if i == len(list) || list[i] == ',' {
			if s := bytes.TrimSpace(item); len(s) > 0 {
				items = append(items, string(s))
			}
			item = item[:0]
			continue
		}
		if strings.HasPrefix(list[i:], `\,`) || strings.HasPrefix(list[i:], `\\`) {
			i++
		}
		item = append(item, list[i])
	}
	return items
}

// joinConnections writes a connection list: an update ID, then URIs.
func joinConnections(updateID string, uris []string) string {
	return joinList(append([]string{updateID}, uris...))
}

// splitConnections undoes joinConnections. A missing update ID is "0".
func splitConnections(list string) (updateID string, uris []string) {
	items := splitList(list)
	if len(items) == 0 {
		return "0", nil
	}
	if _, err := strconv.ParseInt(items[0], 10, 64); err != nil {
		return "0", items
	}
	return items[0], items[1:]
}
