package redact

import (
	"errors"
	"log/slog"
	"net/url"
	"strings"
	"testing"
)

func TestText(t *testing.T) {
	const uuid, text = "0f8fad5b-d9cb-469f-a165-70867728950e", "ABCDEFGHIJKLMNOPQRSTUVWX27"
	for in, want := range map[string]string{
		`Get "http://me:pw@tv/a?k=v": refused`:            `Get "http://xxxxx@tv/a?xxxxx": refused`,
		`GET http://tv/a?k=v: too large`:                  `GET http://tv/a?xxxxx: too large`,
		`POST /a?c2VjcmV0== HTTP/1.1`:                     `POST /a?xxxxx HTTP/1.1`,
		`http://me:p@ss@tv`:                               `http://xxxxx@tv`,
		`http://a/,ws://me:pw@b,ws://me:pw@c/`:            `http://a/,ws://xxxxx@b,ws://xxxxx@c/`,
		`xmlns=&quot;http://ns/&quot;&gt;http://me:pw@a/`: `xmlns=&quot;http://ns/&quot;&gt;http://xxxxx@a/`,
		`"\/a?k=v"`:                                       `"\/a?xxxxx"`,
		`ws://tv/a338//` + uuid:                           `ws://tv/a338//xxxxx`,
		`myapp:open?k=v`:                                  `myapp:open?xxxxx`,
		`https://a/#access_token=v`:                       `https://a/#xxxxx`,
		`{"u":"http:\/\/me:pw@a\/?k=v\u0026l=w"}`:         `{"u":"http:\/\/xxxxx@a\/?xxxxx"}`,
		`<URL>http://a/?k=v&amp;l=w</URL>`:                `<URL>http://a/?xxxxx</URL>`,
		`/q?ServiceInfoType=1&k=v`:                        `/q?xxxxx`,
		`ws://tv/a338/` + uuid + `/atscCmd`:               `ws://tv/a338/xxxxx/atscCmd`,
		`"\/a338\/` + uuid + `\/app2app"`:                 `"\/a338\/xxxxx\/app2app"`,
		`media "a338/` + uuid[:18] + `"`:                  `media "a338/xxxxx"`,
		`http://127.0.0.1:1/` + text + `/script.js`:       `http://127.0.0.1:1/xxxxx/script.js`,
		`{"accessToken" : "a \" b","name":"c"}`:           `{"accessToken" : "xxxxx","name":"c"}`,
		`{"parameters":"{\"password\":\"a b\",\"n\":1}"}`: `{"parameters":"{\"password\":\"xxxxx\",\"n\":1}"}`,
		`{"secret":"cut short\`:                           `{"secret":"xxxxx`,
	} {
		if got := Text(in); got != want {
			t.Errorf("Text(%s)\n got %s\nwant %s", in, got, want)
		}
	}
	for _, harmless := range []string{
		"", `<?xml version="1.0"?>`, "Is it over? Call me@example.com", "xbc.tv/e12?e=7.5&t=1f", "/q?ServiceInfoType=15",
		"/a338/description.xml", "uuid:" + uuid, `"urn:atsc.org:service:atsc2.0urls:1#GetAppURL"`, `{"token":7}`,
	} {
		if got := Text(harmless); got != harmless {
			t.Errorf("Text(%s) = %s", harmless, got)
		}
	}
}

func FuzzTextMasksAQueryAfterAnything(f *testing.F) {
	f.Add(`{"token":"\`)
	f.Add("http://a@?#")
	f.Fuzz(func(t *testing.T, before string) {
		const secret = "hunter2"
		if got := Text(before + " http://tv/?k=" + secret); strings.Count(got, secret) > strings.Count(before, secret) {
			t.Errorf("got %q", got)
		}
	})
}

func TestLoggerMasksEveryAttribute(t *testing.T) {
	var out strings.Builder
	u := &url.URL{Scheme: "http", Host: "tv", RawQuery: "k=hunter2"}
	plain, kept := errors.New("plain"), false
	log := Logger(slog.New(slog.NewTextHandler(&out, &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		err, _ := a.Value.Any().(error)
		kept = kept || errors.Is(err, plain)
		return a
	}})))
	log.With("with", u).WithGroup("g").Info("m", "url", u, "text", u.String(), "err", &url.Error{URL: u.String(), Err: plain})
	if got := out.String(); strings.Count(got, "http://tv?xxxxx") != 4 {
		t.Errorf("logged %s", got)
	}
	log.Info("m", "err", plain)
	if !kept {
		t.Error("an error with nothing to mask did not reach the handler as an error")
	}
	if Logger(log) != log {
		t.Error("a logger was wrapped twice")
	}
}
