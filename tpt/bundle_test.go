package tpt_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/tpt"
)

const (
	quizTPT = `<TPT id="tv.example/quiz" tptVersion="1"><TDO appID="1"><URL entry="true">http://tv.example/q.html</URL>` +
		`<Event eventID="2" action="exec"/></TDO></TPT>`
	quizAMT  = `<AMT segmentId="tv.example/quiz"><Activation targetTDO="1" targetEvent="2" startTime="5000"/></AMT>`
	quizList = `<UrlList><TptUrl>http://tv.example/news</TptUrl></UrlList>`

	mixedType = "multipart/mixed; boundary=b"
	xmlHeader = "Content-Type: text/xml\r\n\r\n"
)

// multipartOf joins parts, each with its header, under the boundary "b".
func multipartOf(parts ...string) string {
	return "--b\r\n" + strings.Join(parts, "\r\n--b\r\n") + "\r\n--b--\r\n"
}

func gzipNamed(name, text string) string {
	var out strings.Builder
	w := gzip.NewWriter(&out)
	w.Name = name
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func quizBundle(t *testing.T) *tpt.Bundle {
	t.Helper()
	table, err1 := tpt.Parse([]byte(quizTPT))
	amt, err2 := tpt.ParseAMT([]byte(quizAMT))
	list, err3 := tpt.ParseURLList([]byte(quizList))
	if err := errors.Join(err1, err2, err3); err != nil {
		t.Fatal(err)
	}
	return &tpt.Bundle{TPT: table, AMT: amt, URLList: list}
}

func TestParseBundleReadsEveryForm(t *testing.T) {
	plain := multipartOf(xmlHeader+quizTPT, xmlHeader+quizAMT, xmlHeader+quizList)
	for name, c := range map[string][2]string{
		"standard":       {mixedType, plain},
		"related":        {`Multipart/Related; type="text/xml"; Boundary="b"`, plain},
		"mislabelled":    {"text/xml", plain},
		"wrong boundary": {"multipart/mixed; boundary=c", plain},
		"byte order":     {"", "\uFEFF" + plain},
		"line feeds":     {mixedType, strings.ReplaceAll(plain, "\r", "")},
		"no last break":  {mixedType, strings.TrimSpace(plain)},
		"preamble":       {mixedType, "<hello>\r\n--c\r\n" + plain + "bye"},
		"saved":          {"", "Content-Type: " + mixedType + "\r\n\r\n-----\r\n" + plain},
		"any order":      {mixedType, multipartOf("\r\n"+quizList, "\r\n"+quizAMT, "\r\n"+quizTPT)},
		"encoded": {mixedType, multipartOf(
			"Content-Transfer-Encoding: BASE64\r\n\r\n"+base64.StdEncoding.EncodeToString([]byte(quizTPT)),
			"Content-Transfer-Encoding: quoted-printable\r\n\r\n"+strings.ReplaceAll(quizAMT, "=", "=3D"),
			"Content-Encoding: gzip\r\n\r\n"+gzipNamed("", quizList))},
	} {
		got, err := tpt.ParseBundle(c[0], []byte(c[1]))
		if diff := cmp.Diff(quizBundle(t), got); err != nil || diff != "" {
			t.Errorf("%s: %v %s", name, err, diff)
		}
	}
}

func TestParseBundleReadsALoneTPT(t *testing.T) {
	for _, contentType := range []string{"", "text/xml", mixedType, ";;"} {
		got, err := tpt.ParseBundle(contentType, []byte("<?xml version=\"1.0\"?>\n<?note\n--x\n?>"+quizTPT))
		if diff := cmp.Diff(&tpt.Bundle{TPT: quizBundle(t).TPT}, got); err != nil || diff != "" {
			t.Errorf("%q: %v %s", contentType, err, diff)
		}
	}
}

func TestParseBundleKeepsOtherParts(t *testing.T) {
	for _, other := range []tpt.Part{
		{ContentType: "image/png", Body: []byte("\x89PNG")},
		{ContentType: "text/html", Body: []byte("<p>hello<br>")},
		{ContentType: "text/xml", Body: []byte("<Vendor/>")},
		{ContentType: "text/xml", Body: []byte(`<TPT id="tv.example/second"/>`)},
		{ContentType: "text/xml", Body: []byte(`<AMT majorProtocolVersion="2"/>`)},
	} {
		body := multipartOf(xmlHeader+quizTPT, "Content-Type: "+other.ContentType+"\r\n\r\n"+string(other.Body))
		got, err := tpt.ParseBundle(mixedType, []byte(body))
		if diff := cmp.Diff(&tpt.Bundle{TPT: quizBundle(t).TPT, Other: []tpt.Part{other}}, got); err != nil || diff != "" {
			t.Fatal(err, diff)
		}
		if got.Validate() == nil {
			t.Errorf("%q is not reported", other.Body)
		}
	}
}

func TestParseBundleRefuses(t *testing.T) {
	half := "\r\n" + gzipNamed("", strings.Repeat(" ", tpt.MaxSize/2+1))
	for _, c := range []struct {
		body, want string
		is         error
	}{
		{quizAMT, "root element", nil},
		{multipartOf(xmlHeader + quizAMT), "TPT is missing", nil},
		{multipartOf(xmlHeader+quizTPT, "\r\n"+quizAMT[:40]), "(part 2)", nil},
		{multipartOf(xmlHeader+quizTPT, xmlHeader+`<AMT beginMT="soon"/>`), "beginMT", nil},
		{multipartOf("Content-Transfer-Encoding: base64\r\n\r\n!"), "(part 1)", nil},
		{multipartOf(xmlHeader + `<TPT majorProtocolVersion="2"/>`), "(part 1)", tpt.ErrMajorVersion},
		{strings.Repeat("--b\r\n\r\nx\r\n", 64) + multipartOf(xmlHeader+quizTPT), "more than 64 parts", nil},
		{multipartOf(xmlHeader+quizTPT, half, half), "(part 3)", tpt.ErrTooLarge},
		{multipartOf(xmlHeader+quizTPT) + strings.Repeat(" ", tpt.MaxSize), "8 MiB", tpt.ErrTooLarge},
	} {
		_, err := tpt.ParseBundle(mixedType, []byte(c.body))
		if err == nil || strings.LastIndex(err.Error(), "tpt: ") != 0 || !strings.Contains(err.Error(), c.want) || c.is != nil && !errors.Is(err, c.is) {
			t.Errorf("%.60q gave %v, want %q", c.body, err, c.want)
		}
	}
}

func TestBundleSetsAsideAHigherMajorVersion(t *testing.T) {
	for _, name := range []string{"TPT", "AMT", "UrlList"} {
		later := xmlHeader + "<" + name + ` majorProtocolVersion="2"/>`
		for _, body := range []string{multipartOf(later, xmlHeader+quizTPT), multipartOf(xmlHeader+quizTPT, later)} {
			b, err := tpt.ParseBundle(mixedType, []byte(body))
			if err != nil || b.TPT.ID != "tv.example/quiz" || len(b.Other) != 1 {
				t.Errorf("%q gave %+v, %v", body, b, err)
			}
		}
	}
}

func TestABundleCutShortIsNeverTakenForWhole(t *testing.T) {
	body := strings.TrimSpace(multipartOf(xmlHeader+quizTPT, xmlHeader+quizAMT))
	for n := range len(body) {
		if _, err := tpt.ParseBundle(mixedType, []byte(body[:n])); err == nil {
			t.Errorf("%q was read", body[:n])
		}
	}
}

func TestBundleMarshal(t *testing.T) {
	b := quizBundle(t)
	contentType, body, err := b.Marshal()
	kind, params, _ := mime.ParseMediaType(contentType)
	if err != nil || kind != "multipart/mixed" {
		t.Fatal(contentType, err)
	}
	parts := multipart.NewReader(bytes.NewReader(body), params["boundary"])
	for _, write := range []func() ([]byte, error){b.TPT.Marshal, b.AMT.Marshal, b.URLList.Marshal} {
		part, err := parts.NextPart()
		if err != nil {
			t.Fatal(err)
		}
		got, _ := io.ReadAll(part)
		if want, _ := write(); !bytes.Equal(got, want) || part.Header.Get("Content-Type") != "text/xml; charset=utf-8" {
			t.Errorf("got %v %s, want %s", part.Header, got, want)
		}
	}
	if _, err := parts.NextPart(); !errors.Is(err, io.EOF) {
		t.Errorf("after the last part: %v", err)
	}
	if _, again, _ := b.Marshal(); !bytes.Equal(body, again) {
		t.Error("the same tables gave other bytes")
	}

	contentType, body, err = (&tpt.Bundle{TPT: b.TPT}).Marshal()
	if want, _ := b.TPT.Marshal(); err != nil || contentType != "text/xml; charset=utf-8" || !bytes.Equal(body, want) {
		t.Errorf("a lone TPT gave %s %s (%v)", contentType, body, err)
	}
}

func TestBundleMarshalRefuses(t *testing.T) {
	for name, spoil := range map[string]func(*tpt.Bundle){
		"no TPT":          func(b *tpt.Bundle) { b.TPT = nil },
		"another segment": func(b *tpt.Bundle) { b.AMT.SegmentID = "tv.example/news" },
		"a bad AMT":       func(b *tpt.Bundle) { b.AMT.MinorVersion = 16 },
		"too large together": func(b *tpt.Bundle) {
			b.TPT.Apps[0].Name = strings.Repeat("n", tpt.MaxSize/2)
			b.URLList.PDI = "http://tv.example/" + b.TPT.Apps[0].Name
		},
	} {
		b := quizBundle(t)
		spoil(b)
		if _, _, err := b.Marshal(); err == nil {
			t.Errorf("%s: written", name)
		}
	}
}

func FuzzParseBundle(f *testing.F) {
	f.Add(mixedType, []byte(multipartOf(xmlHeader+quizTPT, xmlHeader+quizAMT, "\r\n"+gzipNamed("", quizList))))
	f.Add("", []byte(quizTPT))
	f.Fuzz(func(t *testing.T, contentType string, body []byte) {
		b, err := tpt.ParseBundle(contentType, body)
		if err != nil {
			return
		}
		if contentType, body, err = b.Marshal(); err != nil {
			return
		}
		if again, err := tpt.ParseBundle(contentType, body); err != nil || !cmp.Equal(b, again) {
			t.Fatal(err, cmp.Diff(b, again))
		}
	})
}
