package links

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"
)

// pack makes an archive of names and contents, and of raw entries with no data.
func pack(files []string, raw ...*zip.FileHeader) []byte {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for i := 0; i < len(files); i += 2 {
		must(must(w.CreateHeader(&zip.FileHeader{Name: files[i]})).Write([]byte(files[i+1])))
	}
	for _, h := range raw {
		must(w.CreateRaw(h))
	}
	must(0, w.Close())
	return b.Bytes()
}

func widget(id, page string, raw ...*zip.FileHeader) []byte {
	return pack([]string{"config.xml", `<widget id="` + id + `"/>`, "index.html", page}, raw...)
}

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if err == nil || want != nil && !errors.Is(err, want) {
		t.Errorf("got %v, want an error: %v", err, want)
	}
}

func TestWidgetDescription(t *testing.T) {
	archive := pack([]string{
		"config.xml", `<widget xmlns="http://www.w3.org/ns/widgets" id="urn:quiz" version="2" defaultlocale="../x">
			<name xml:lang="de">Rätsel</name><name>Big
			quiz</name><name xml:lang="FR">Jeu</name><description xml:lang="de">Fragen</description><author>XBC</author>
			<icon src="gone.png"/><icon src="icon.png" width="16" height="tall"/><content src="/app/main.html"/>
			<feature name="urn:a"/><feature name="urn:b" required="false"/></widget>`,
		"app/", "", "locales/fr/app/main.html", "", "index.html", "", "icon.png", "", "icon.svg", "",
	})
	want := &Widget{
		ID: "urn:quiz", Version: "2", Name: "Jeu", Description: "Fragen", Author: "XBC", Start: "app/main.html",
		Icons: []Icon{{Source: "icon.png", Width: 16}, {Source: "icon.svg"}}, Requires: []string{"urn:a"}, Locales: []string{"fr-ca", "fr"},
	}
	same(t, must(ParseWidget(archive, "fr-CA")), want)
	want.Name, want.Start, want.Locales = "Big quiz", "index.html", nil
	same(t, must(ParseWidget(archive)), want)
}

func TestBadArchivesLeaveNothing(t *testing.T) {
	with := func(names ...string) []byte {
		var raw []*zip.FileHeader
		for _, name := range names {
			raw = append(raw, &zip.FileHeader{Name: name})
		}
		return widget("a", "", raw...)
	}
	link := &zip.FileHeader{Name: "link"}
	link.SetMode(fs.ModeSymlink)
	var many []string
	for i := range maxEntries {
		many = append(many, fmt.Sprint(i))
	}
	// Its directory entry claims that the page is one byte long.
	understated := widget("a", "a long page")
	understated[bytes.LastIndex(understated, []byte("PK\x01\x02"))+24] = 1

	dir := t.TempDir()
	apps := must(NewApps(AppsConfig{Dir: dir}))
	for name, c := range map[string]struct {
		archive []byte
		want    error
	}{
		"parent":          {with("../a"), zip.ErrInsecurePath},
		"inner parent":    {with("a/../../b"), zip.ErrInsecurePath},
		"absolute":        {with("/a"), zip.ErrInsecurePath},
		"backslash":       {with(`..\a`), zip.ErrInsecurePath},
		"drive":           {with("c:a"), zip.ErrInsecurePath},
		"long name":       {with(strings.Repeat("a", maxPath+1)), nil},
		"twice":           {with("index.html"), nil},
		"file and folder": {with("index.html/a"), nil},
		"link":            {widget("a", "", link), nil},
		"encrypted":       {widget("a", "", &zip.FileHeader{Name: "a", Flags: 1}), nil},
		"method":          {widget("a", "", &zip.FileHeader{Name: "a", Method: 99}), zip.ErrAlgorithm},
		"overlap":         {widget("a", "", &zip.FileHeader{Name: "a", CompressedSize64: 1 << 20}), zip.ErrFormat},
		"expands":         {widget("a", "", &zip.FileHeader{Name: "a", UncompressedSize64: maxExpanded}), ErrTooLarge},
		"understated":     {understated, zip.ErrFormat},
		"entries":         {with(many...), ErrTooLarge},
		"size":            {make([]byte, maxArchive+1), ErrTooLarge},
		"checksum":        {bytes.Replace(widget("a", "page"), []byte("page"), []byte("cage"), 1), zip.ErrChecksum},
		"cut short":       {widget("a", "")[:100], zip.ErrFormat},
		"no config":       {pack([]string{"index.html", ""}), fs.ErrNotExist},
		"no start":        {pack([]string{"config.xml", `<widget><content src="../a"/></widget>`}), nil},
		"feature":         {pack([]string{"config.xml", `<widget><feature name="urn:a"/></widget>`, "index.htm", ""}), errors.ErrUnsupported},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := apps.Install(quizURL, c.archive)
			wantError(t, err, c.want)
			same(t, len(apps.All())+len(names(dir)), 0)
		})
	}
}

func FuzzParseWidget(f *testing.F) {
	f.Add(widget("a", "page"))
	f.Add([]byte(`<widget defaultlocale="en-US"><content src="index.html"/><icon src="a"/></widget>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, archive := range [][]byte{data, pack([]string{"config.xml", string(data), "index.html", ""})} {
			if w, err := ParseWidget(archive); err == nil && !fs.ValidPath(w.Start) {
				t.Errorf("starts at %q", w.Start)
			}
		}
	})
}
