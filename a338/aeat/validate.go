package aeat

import (
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/secondscreen/secondscreen/internal/faults"
)

const (
	maxPriority  = 4
	maxIssuer    = 32 // characters
	maxEventDesc = 64 // characters
)

const (
	digits  = "0123456789"
	letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
)

// Validate reports everything in the table that A/331 6.5 or its schema
// forbids, as errors joined by [errors.Join]. Tables on the air often have
// findings, which are no reason to withhold an alert. After 1,000 it only counts.
func (t Table) Validate() error {
	var c checker
	c.require(len(t.Alerts) > 0, "table has no AEA")
	seen := make(map[name]bool)
	for i, a := range t.Alerts {
		c.enter(i, a)
		c.schema(a)
		c.identity(a)
		c.content(a)
		n := name{a.Issuer, a.ID}
		c.require(a.ID == "" || !seen[n], "aeaId is used twice")
		seen[n] = true
	}
	return c.findings.Err("aeat")
}

// A checker collects findings, each with the message that it concerns.
type checker struct {
	where    string
	findings faults.List
}

func (c *checker) enter(i int, a Alert) {
	c.where = fmt.Sprintf("AEA %d (%.64q): ", i+1, a.ID)
}

func (c *checker) require(ok bool, format string, args ...any) {
	if !ok {
		c.report(format, args...)
	}
}

func (c *checker) report(format string, args ...any) {
	c.findings.Add(errors.New("aeat: " + c.where + fmt.Sprintf(format, args...)))
}

func oneOf[T ~string](c *checker, attr string, value T, allowed ...T) {
	c.require(slices.Contains(allowed, value), "%s %q is not one of %v", attr, value, allowed)
}

// schema checks what must hold for a to be written as the schema demands.
func (c *checker) schema(a Alert) {
	for _, f := range a.Flaws {
		if f.Value == "" {
			c.report("%s %s", f.Name, f.Problem)
		} else {
			c.report("%s %q %s", f.Name, f.Value, f.Problem)
		}
	}
	c.require(a.ID != "", "aeaId is missing")
	c.require(a.Issuer != "", "issuer is missing")
	c.require(utf8.RuneCountInString(a.Issuer) <= maxIssuer, "issuer is longer than %d characters", maxIssuer)
	oneOf(c, "audience", a.Audience, AudiencePublic, AudienceRestricted, AudiencePrivate)
	oneOf(c, "aeaType", a.Type, TypeAlert, TypeUpdate, TypeCancel)
	c.require(0 <= a.Priority && a.Priority <= maxPriority, "priority %d is outside 0 to %d", a.Priority, maxPriority)
	c.year("effective", a.Effective)
	c.year("expires", a.Expires)
	c.require(a.EventCode.Type != "" || !a.EventCode.present(), "EventCode has no type")
	c.languages("EventDesc", a.EventDesc)
	for _, l := range a.Locations {
		oneOf(c, "Location type", l.Type, LocationFIPS, LocationSGC, LocationPolygon, LocationCircle)
	}
	c.languages("AEAText", a.Text)
	if a.LiveMedia != nil {
		c.require(len(a.LiveMedia.BSIDs) > 0, "LiveMedia has no bsid")
		c.languages("ServiceName", a.LiveMedia.ServiceName)
	}
	for _, m := range a.Media {
		c.require(m.URL != "", "Media has no url")
		c.require(m.Lang == "" || isLanguageTag(m.Lang), "Media xml:lang %q is not a language tag", m.Lang)
		if m.Type != "" {
			oneOf(c, "mediaType", m.Type, MediaEventDescAudio, MediaTextAudio, MediaEventSymbol)
		}
	}
}

func (c *checker) year(attr string, t time.Time) {
	year := t.UTC().Year()
	c.require(1 <= year && year <= 9999, "%s is in the year %d", attr, year)
}

func (c *checker) languages(element string, ts Texts) {
	for _, t := range ts {
		c.require(isLanguageTag(t.Lang), "%s xml:lang %q is not a language tag", element, t.Lang)
	}
}

// identity checks the ID, and what each type of message must and must not have.
func (c *checker) identity(a Alert) {
	c.require(madeOf(a.ID, letters+digits+"._-"), "aeaId has characters other than letters, digits, '-', '.' and '_'")
	c.require(a.RefID == "" || a.RefID != a.ID, "refAEAId refers to the message itself")
	if a.Type == TypeUpdate || a.Type == TypeCancel {
		c.require(a.RefID != "", "%s has no refAEAId", a.Type)
	}
	if a.Type == TypeAlert || a.Type == TypeUpdate {
		c.require(!a.Expires.IsZero(), "%s has no expires", a.Type)
	}
	if a.Type == TypeAlert {
		c.require(a.RefID == "", "alert has a refAEAId")
	}
	if a.Type == TypeCancel {
		c.require(a.Priority == 0, "cancel has a priority")
		c.require(!a.hasHeader() && len(a.Text) == 0 && a.LiveMedia == nil && len(a.Media) == 0, "cancel has child elements")
	}
}

// content checks the values that the schema leaves open.
func (c *checker) content(a Alert) {
	c.require(!a.Wakeup || a.LiveMedia != nil, "wakeup is set without LiveMedia")
	c.require(a.Expires.IsZero() || !a.Expires.Before(a.Effective), "expires is before effective")
	for _, t := range a.EventDesc {
		c.require(utf8.RuneCountInString(t.Value) <= maxEventDesc, "EventDesc is longer than %d characters", maxEventDesc)
	}
	for _, l := range a.Locations {
		form, ok := l.form()
		c.require(ok, "%s Location %q is not %s", l.Type, l.Value, form)
	}
	for _, m := range a.Media {
		_, err := url.Parse(m.URL)
		c.require(err == nil, "Media url %q is not a URL", m.URL)
		u, err := url.Parse(m.AlternateURL)
		c.require(m.AlternateURL == "" || err == nil && u.IsAbs(), "Media alternateUrl %q is not an absolute URL", m.AlternateURL)
	}
}

// form names the form that l's type demands, and reports whether l has it.
func (l Location) form() (string, bool) {
	switch l.Type {
	case LocationFIPS:
		return "a list of 6-digit codes", isCodeList(l.Value, 6)
	case LocationSGC:
		return "a list of 7-digit codes", isCodeList(l.Value, 7, "00", "9999")
	case LocationPolygon:
		return "a closed loop of at least four points", isPolygon(strings.Fields(l.Value))
	case LocationCircle:
		return "a point and a radius", isCircle(strings.Fields(l.Value))
	}
	return "", true
}

// madeOf reports whether s has only characters of the set.
func madeOf(s, set string) bool { return strings.TrimLeft(s, set) == "" }

// isLanguageTag reports whether s is an xs:language.
func isLanguageTag(s string) bool {
	set := letters
	for subtag := range strings.SplitSeq(s, "-") {
		if subtag == "" || len(subtag) > 8 || !madeOf(subtag, set) {
			return false
		}
		set = letters + digits
	}
	return true
}

// isCodeList reports whether each code between the commas of s has that many
// digits or is one of the special ones.
func isCodeList(s string, length int, special ...string) bool {
	for code := range strings.SplitSeq(s, ",") {
		if (len(code) != length || !madeOf(code, digits)) && !slices.Contains(special, code) {
			return false
		}
	}
	return true
}

func isPolygon(fields []string) bool {
	points := make([][2]float64, len(fields))
	for i, f := range fields {
		var ok bool
		points[i], ok = parsePoint(f)
		if !ok {
			return false
		}
	}
	return len(points) >= 4 && points[0] == points[len(points)-1]
}

func isCircle(fields []string) bool {
	if len(fields) != 2 {
		return false
	}
	_, ok := parsePoint(fields[0])
	radius, err := strconv.ParseFloat(fields[1], 64)
	return ok && err == nil && radius >= 0 && !math.IsInf(radius, 0)
}

// parsePoint reads "latitude,longitude".
func parsePoint(s string) ([2]float64, bool) {
	first, second, _ := strings.Cut(s, ",")
	lat, latErr := strconv.ParseFloat(first, 64)
	lon, lonErr := strconv.ParseFloat(second, 64)
	return [2]float64{lat, lon}, latErr == nil && lonErr == nil && math.Abs(lat) <= 90 && math.Abs(lon) <= 180
}
