package a338

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"unicode"
)

// MaxLaunchSize is the most bytes that a [Launch] may have as JSON.
const MaxLaunchSize = 64 << 10

var errLaunchSize = fmt.Errorf("over %d bytes", MaxLaunchSize)

// A Launch asks a CD Launcher to start an application, to install one, or both
// (A/338 5.2.1, which takes the form from HbbTV 14.4.2). It is validated
// whenever it is read or written as JSON.
type Launch struct {
	Apps     []App          // "launch": ways to start it, the preferred one first
	Installs []Install      // "install": places to get it
	Extra    map[string]any // other properties, which are passed on unchecked
}

// An App is one way to start an application.
type App struct {
	URL   string // "launchUrl": a web page, or a link in the application's own scheme
	Type  AppType
	Extra map[string]any
}

// An AppType says what runs an application. Values other than those below are kept.
type AppType string

// The kinds of application.
const (
	AppNative AppType = "native"
	AppHTML   AppType = "html"
)

// An Install is one place to get a native application.
type Install struct {
	URL   string // "installUrl"
	Store string // "appStoreId"; empty for the device's usual store
	Extra map[string]any
}

// ParseLaunch reads a payload of at most [MaxLaunchSize] bytes: a JSON object,
// a list of them, or a JSON string that holds either. It also reads the form of
// the 2015 candidate's example (5.2.1).
//
// An entry that [Launch.Validate] would report is left out. That is an error only
// if no way to launch is left of those given, or nothing at all.
func ParseLaunch(data []byte) (Launch, error) {
	if len(data) > MaxLaunchSize {
		return Launch{}, launchError(errLaunchSize)
	}
	var l Launch
	err := l.UnmarshalJSON(data)
	return l, err
}

// Validate reports a payload that asks for nothing or is too large, and a URL
// that is not absolute or would run a script or open the device's own files:
// javascript:, data:, file: and their kin, however spelled.
func (l Launch) Validate() error {
	_, err := l.MarshalJSON()
	return err
}

// MarshalJSON writes the payload. It refuses what [Launch.Validate] reports.
func (l Launch) MarshalJSON() ([]byte, error) {
	if len(l.Apps)+len(l.Installs) == 0 {
		return nil, launchError(errors.New("nothing to launch or install"))
	}
	var w launchWriter
	var apps, installs []any
	for i, a := range l.Apps {
		apps = append(apps, w.entry(fmt.Sprintf("launch[%d].", i), "launchUrl", a.URL, "appType", string(a.Type), a.Extra))
	}
	for i, in := range l.Installs {
		installs = append(installs, w.entry(fmt.Sprintf("install[%d].", i), "installUrl", in.URL, "appStoreId", in.Store, in.Extra))
	}
	object := w.object("", l.Extra, "launch", "install")
	if apps != nil {
		object["launch"] = apps
	}
	if installs != nil {
		object["install"] = installs
	}
	if w.err != nil {
		return nil, launchError(w.err)
	}
	data, err := marshal(object)
	switch {
	case err != nil:
		return nil, launchError(err)
	case len(data) > MaxLaunchSize:
		return nil, launchError(errLaunchSize)
	}
	return data, nil
}

// UnmarshalJSON is [ParseLaunch], except that escapes and white space, which
// the enclosing document's encoder chooses, do not count towards the size.
func (l *Launch) UnmarshalJSON(data []byte) error {
	const widestEscape = len(`\u0026`)
	if len(data) > widestEscape*MaxLaunchSize {
		return launchError(errLaunchSize)
	}
	var text string
	if !isNull(data) && json.Unmarshal(data, &text) == nil {
		data = []byte(text)
	}
	parsed, err := readLaunch(data)
	if err != nil {
		return launchError(err)
	}
	if err := parsed.Validate(); err != nil {
		return err
	}
	*l = parsed
	return nil
}

func launchError(err error) error { return fmt.Errorf("a338: launch payload: %w", err) }

// firstError keeps the first of the errors that it is told.
type firstError struct{ err error }

func (f *firstError) fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

type launchWriter struct{ firstError }

// object starts a JSON object from its extra properties. It checks their names
// without regard to letter case, as many decoders read them: otherwise an extra
// "LAUNCHURL" would be taken as a URL that was never validated.
func (w *launchWriter) object(place string, extra map[string]any, known ...string) map[string]any {
	for key := range extra {
		for _, name := range known {
			if strings.EqualFold(key, name) {
				w.fail("%s%s: could be mistaken for %s", place, key, name)
			}
		}
	}
	object := make(map[string]any)
	maps.Copy(object, extra)
	return object
}

func (w *launchWriter) entry(place, urlKey, link, otherKey, other string, extra map[string]any) map[string]any {
	object := w.object(place, extra, urlKey, otherKey)
	if err := checkLaunchURL(link); err != nil {
		w.fail("%s%s: %w", place, urlKey, err)
	}
	object[urlKey] = link
	if other != "" {
		object[otherKey] = other
	}
	return object
}

func checkLaunchURL(link string) error {
	// Browsers skip blanks and control characters in and around a scheme.
	scheme, _, _ := strings.Cut(link, ":")
	scheme = strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || !unicode.IsGraphic(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, scheme)
	// The last four wrap another URL.
	refused := []string{"javascript", "vbscript", "data", "file", "content", "about", "blob", "filesystem", "jar", "view-source"}
	u, err := url.Parse(link)
	switch {
	case link == "":
		return errors.New("missing")
	case slices.Contains(refused, scheme):
		return fmt.Errorf("a %s: URL is not allowed", scheme)
	case err != nil || strings.ContainsFunc(link, unicode.IsControl):
		return fmt.Errorf("%.80q is not a URL", link)
	case len(u.Scheme) < 2: // One letter is a Windows drive.
		return fmt.Errorf("%.80q is not an absolute URL", link)
	}
	return nil
}
