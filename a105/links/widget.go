package links

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// A Widget describes a packaged application, from its config.xml (W3C Packaged
// Web Apps).
type Widget struct {
	ID          string `json:"id,omitempty"`
	Version     string `json:"version,omitempty"`
	Name        string `json:"name,omitempty"`
	Description string `json:"description,omitempty"`
	Author      string `json:"author,omitempty"`

	// Start is the file that launches the application.
	Start string `json:"start"`
	Icons []Icon `json:"icons,omitempty"`

	// Requires names the features without which the application cannot run.
	Requires []string `json:"requires,omitempty"`
	// Locales are the languages in which files are looked for, best first.
	Locales []string `json:"locales,omitempty"`
}

// ParseWidget checks a packaged application and describes it in the first of
// the viewer's languages, such as "fr-CA", that it has. It refuses an archive
// that is damaged, is past a limit ([ErrTooLarge]), has a name that would leave
// its folder, or lacks a config.xml or a start file.
func ParseWidget(archive []byte, languages ...string) (*Widget, error) {
	w, err := parseWidget(archive, languages)
	if err != nil {
		return nil, fmt.Errorf("links: packaged application: %w", err)
	}
	return w, nil
}

func parseWidget(archive []byte, languages []string) (*Widget, error) {
	z, err := checkArchive(archive)
	if err != nil {
		return nil, err
	}
	root, err := readConfig(z)
	if err != nil {
		return nil, fmt.Errorf("config.xml: %w", err)
	}
	locales := fallbacks(append(slices.Clone(languages), root.Attr("defaultlocale")))
	w := &Widget{
		ID:          root.Attr("id"),
		Version:     root.Attr("version"),
		Name:        strings.Join(strings.Fields(localText(root, "name", locales)), " "),
		Description: localText(root, "description", locales),
		Author:      root.ChildText("author"),
		Locales:     locales,
	}
	files := localized{z, locales}
	starts := []string{source(root.Child("content")), "index.htm", "index.html", "index.svg", "index.xhtml", "index.xht"}
	at := slices.IndexFunc(starts, func(name string) bool { return isFile(files, name) })
	if at < 0 {
		return nil, errors.New("it has no start file")
	}
	w.Start = starts[at]

	seen := make(map[string]bool)
	addIcon := func(icon Icon) {
		if !seen[icon.Source] && isFile(files, icon.Source) {
			seen[icon.Source] = true
			w.Icons = append(w.Icons, icon)
		}
	}
	for e := range root.All("icon") {
		var r xmldoc.Reader // a size that cannot be read counts as not given
		addIcon(Icon{Source: source(e), Width: xmldoc.Uint[uint16](&r, e, "width"), Height: xmldoc.Uint[uint16](&r, e, "height")})
	}
	for _, kind := range []string{"svg", "ico", "png", "gif", "jpg"} {
		addIcon(Icon{Source: "icon." + kind})
	}
	for e := range root.All("feature") {
		if e.Attr("name") != "" && e.Attr("required") != "false" {
			w.Requires = append(w.Requires, e.Attr("name"))
		}
	}
	return w, nil
}

func readConfig(files fs.FS) (*xmldoc.Element, error) {
	f, err := files.Open("config.xml")
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := fetch.ReadAll(f, maxDocument)
	if err != nil {
		return nil, err
	}
	return parseRoot(data, "widget", maxDocument)
}

// source returns the file that e names, from the root of the archive.
func source(e *xmldoc.Element) string {
	return strings.TrimPrefix(strings.TrimPrefix(e.Attr("src"), "./"), "/")
}

// fallbacks follows each language with its more general forms: "fr-CA" gives
// "fr-ca" and "fr". What cannot be a language tag is left out.
func fallbacks(languages []string) []string {
	var locales []string
	for _, tag := range languages {
		tag = strings.ToLower(tag)
		if len(tag) > 64 || strings.Trim(tag, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
			continue
		}
		for ; tag != ""; tag = tag[:max(0, strings.LastIndexByte(tag, '-'))] {
			if !slices.Contains(locales, tag) {
				locales = append(locales, tag)
			}
		}
	}
	return locales
}

// localText returns the text of the child in the best locale, or else of one
// with no language, or else of the first.
func localText(root *xmldoc.Element, name string, locales []string) string {
	for _, locale := range append(slices.Clone(locales), "") {
		for e := range root.All(name) {
			if strings.EqualFold(e.Lang(), locale) {
				return e.Prose()
			}
		}
	}
	return root.Child(name).Prose()
}
