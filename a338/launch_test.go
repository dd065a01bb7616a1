package a338_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/a338"
)

const fullLaunch = `{"install":[{"appStoreId":"shop","installUrl":"https://shop.example/quiz"}],` +
	`"launch":[{"appType":"native","launchUrl":"quiz:round?n=1&m=2","x":12345678901234567890},` +
	`{"appType":"html","launchUrl":"https://example.com/data:"}],"note":"<kept>"}`

func TestLaunchOnTheWire(t *testing.T) {
	want := a338.Launch{
		Apps: []a338.App{
			{URL: "quiz:round?n=1&m=2", Type: a338.AppNative, Extra: map[string]any{"x": json.Number("12345678901234567890")}},
			{URL: "https://example.com/data:", Type: a338.AppHTML},
		},
		Installs: []a338.Install{{URL: "https://shop.example/quiz", Store: "shop"}},
		Extra:    map[string]any{"note": "<kept>"},
	}
	quoted, _ := json.Marshal(fullLaunch)
	for _, wire := range []string{fullLaunch, string(quoted)} {
		got, err := a338.ParseLaunch([]byte(wire))
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", wire, err, diff)
		}
	}
	if got, err := want.MarshalJSON(); string(got) != fullLaunch {
		t.Errorf("wrote %s, %v", got, err)
	}
}

func TestLaunchRefusesMalformedPayloads(t *testing.T) {
	for wire, cause := range map[string]string{
		``:                                       "malformed JSON",
		`{"launch":[`:                            "malformed JSON",
		fullLaunch + "}":                         "text follows",
		`null`:                                   "not a JSON object",
		`"[]"`:                                   "not a JSON object",
		`{"launch":[]}`:                          "nothing to launch",
		`{"launch":{}}`:                          "launch[0].launchUrl: missing",
		`{"install":[7]}`:                        "install[0]: not an object",
		`{"launch":[{}]}`:                        "launch[0].launchUrl: missing",
		`{"launch":[{"launchUrl":1}]}`:           "launch[0].launchUrl: not a string",
		`{"launch":[{"launchUrl":"a"}]}`:         "not an absolute URL",
		`{"launch":[{"launchUrl":"C:\\a.exe"}]}`: "not an absolute URL",
		`{"launch":[{"launchUrl":"a b:"},{}]}`:   "launch[0].launchUrl: \"a b:\" is not a URL",
		`{"launch":[{}],"install":[{"installUrl":"shop:a"}]}`:          "launch[0].launchUrl: missing",
		`{"launch":[{"launchUrl":"app:a","LAUNCHURL":"file:///a"}]}`:   "mistaken for launchUrl",
		`{"launch":[{"launchUrl":"app:a"}],"inſtall":[{"a":"data:"}]}`: "mistaken for install",
	} {
		if _, err := a338.ParseLaunch([]byte(wire)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", wire, err, cause)
		}
	}
}

func TestLaunchRefusesScriptsAndFiles(t *testing.T) {
	for _, link := range []string{
		"javascript:go()", "JaVaScRiPt:go()", " javascript:go()", "java\tscr\nipt:go()", "\x01javascript:go()",
		"\ufeffjavascript:go()", "javascript :go()", "file:///a", "FILE:a", "data:text/html,a",
		"view-source:file:///a", "blob:null/1", "jar:file:///a!/b",
	} {
		quoted, _ := json.Marshal(link)
		l, err := a338.ParseLaunch([]byte(`{"launch":[{"launchUrl":"app:ok"},{"launchUrl":` + string(quoted) + `}]}`))
		if got, _ := l.MarshalJSON(); string(got) != `{"launch":[{"launchUrl":"app:ok"}]}` {
			t.Errorf("%q beside a good entry: %s, %v", link, got, err)
		}
		_, app := a338.ParseLaunch([]byte(`{"launch":[{"launchUrl":` + string(quoted) + `}]}`))
		_, install := a338.ParseLaunch([]byte(`{"install":[{"installUrl":` + string(quoted) + `}]}`))
		for _, err := range []error{app, install, a338.Launch{Apps: []a338.App{{URL: link}}}.Validate()} {
			if err == nil || !strings.Contains(err.Error(), "URL is not allowed") {
				t.Errorf("%q: %v", link, err)
			}
		}
	}
}

func TestLaunchSizeLimit(t *testing.T) {
	const frame = `{"launch":[{"launchUrl":"app:"}]}`
	largest := strings.Replace(frame, "app:", "app:"+strings.Repeat("&", a338.MaxLaunchSize-len(frame)), 1)
	l, err := a338.ParseLaunch([]byte(largest))
	if err != nil {
		t.Fatal(err)
	}
	escaped, err := json.Marshal(l) // It makes each ampersand six bytes.
	if err == nil {
		err = json.Unmarshal(escaped, new(a338.Launch))
	}
	if err != nil {
		t.Errorf("the largest payload does not survive encoding/json: %v", err)
	}
	l.Apps[0].URL += "&"
	_, parseErr := a338.ParseLaunch([]byte(largest + " "))
	for _, err := range []error{parseErr, l.Validate(), l.UnmarshalJSON(make([]byte, 1<<20))} {
		if err == nil || !strings.Contains(err.Error(), "over 65536 bytes") {
			t.Errorf("got %v", err)
		}
	}
}

func TestLaunchMessages(t *testing.T) {
	checkDecodes(t, `{}`, a338.CompanionQuery{})
	checkDecodes(t, `{"includeWsEndpoints":"false"}`, a338.CompanionQuery{})
	checkDecodes(t, `{"includeWsEndpoints":"true"}`, a338.CompanionQuery{IncludeEndpoints: true})
	checkDecodes(t, `{"includeEndpoints":true}`, a338.CompanionQuery{IncludeEndpoints: true})
	checkDecodes(t, `{"launchers":[{"id":"2","cdOs":"iOS"}]}`, a338.Companions{Launchers: []a338.Companion{{ID: 2, OS: "iOS"}}})
	request := a338.LaunchRequest{ID: 2, Launch: a338.Launch{Apps: []a338.App{{URL: "app:a"}}}}
	checkDecodes(t, `{"id":"2","parameters":"{\"launch\":[{\"launchUrl\":\"app:a\"}]}"}`, request)

	for want, message := range map[string]any{
		`{"includeWsEndpoints":true}`: a338.CompanionQuery{IncludeEndpoints: true},
		`{"launchers":[]}`:            a338.Companions{},
		`{"id":2,"parameters":{"launch":[{"launchUrl":"app:a"}]}}`: request,
	} {
		if got, err := json.Marshal(message); string(got) != want {
			t.Errorf("wrote %s, %v; want %s", got, err, want)
		}
	}
	for wire, like := range map[string]any{
		`{"includeWsEndpoints":"perhaps"}`: a338.CompanionQuery{},
		`[]`:                               a338.CompanionQuery{},
		`{"id":2}`:                         request,
		`{"id":2.5,"parameters":` + fullLaunch + `}`: request,
		`{"parameters":` + fullLaunch + `}`:          request,
	} {
		if got, err := decodeAs(like, []byte(wire)); err == nil {
			t.Errorf("%s: read as %+v", wire, got)
		}
	}
}

func FuzzParseLaunch(f *testing.F) {
	f.Add([]byte(fullLaunch))
	f.Add([]byte(`"{\"install\":[{\"installUrl\":\" data:\"}]}"`))
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := a338.ParseLaunch(data)
		if err != nil {
			return
		}
		wire, err := first.MarshalJSON()
		if err != nil {
			t.Fatal(err)
		}
		second, err := a338.ParseLaunch(wire)
		if diff := cmp.Diff(first, second); err != nil || diff != "" {
			t.Fatalf("%s: %v\n%s", wire, err, diff)
		}
	})
}
