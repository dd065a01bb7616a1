//go:build interop

package interop

import (
	"context"
	"io/fs"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// broadcastFiles holds files by their Content-Location.
type broadcastFiles map[string]string

func (f broadcastFiles) Open(_ context.Context, u *url.URL) (screen.BroadcastFile, error) {
	content, ok := f[u.String()]
	if !ok {
		return screen.BroadcastFile{}, fs.ErrNotExist
	}
	return screen.BroadcastFile{Content: strings.NewReader(content)}, nil
}

// curl takes the steps of A/105 13.5.6: it calls GetProxyURL, and fetches through the proxy.
func TestCurlUsesOurProxy(t *testing.T) {
	const file = "http://xbc.example/quiz.txt"
	ctx := testenv.Context(t)
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	tv := must(screen.NewReceiver(engine, screen.Config{
		Proxy: screen.NewProxy(screen.ProxyConfig{Offline: true, Files: broadcastFiles{file: "Which river?"}}),
	}))
	defer tv.Close()
	server := httptest.NewServer(tv)
	defer server.Close()
	curl := func(args ...string) string {
		out, _ := exec.CommandContext(ctx, "curl", append([]string{"-q", "-sS"}, args...)...).CombinedOutput()
		return string(out)
	}

	var controlURL string
	for _, s := range must(discovery.Describe(ctx, server.URL+screen.DescriptionPath, nil)).Description.Device.Services {
		if s.Type == screen.ProxyService {
			controlURL = s.ControlURL
		}
	}
	answer := curl("--noproxy", "*", must(must(url.Parse(server.URL)).Parse(controlURL)).String(),
		"-H", `SOAPACTION: "urn:atsc.org:service:atsc2.0hps:1#GetProxyURL"`, "-H", `Content-Type: text/xml; charset="utf-8"`,
		"-d", `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>`+
			`<u:GetProxyURL xmlns:u="urn:atsc.org:service:atsc2.0hps:1"/></s:Body></s:Envelope>`)
	_, rest, _ := strings.Cut(answer, "<ProxyURL>")
	proxy, _, _ := strings.Cut(rest, "</ProxyURL>")
	if !strings.HasPrefix(proxy, "http://127.0.0.1:") {
		t.Fatalf("GetProxyURL: %s", answer)
	}

	for want, args := range map[string][]string{
		"Which river? 200":   {file},
		"river 206":          {"--range", "6-10", file},
		"Content-Length: 12": {"--head", file},
		" 404":               {"http://xbc.example/absent.txt"},
		" 405":               {"--proxytunnel", file},
	} {
		if got := curl(append(args, "--proxy", proxy, "--noproxy", "", "-w", " %{http_code}")...); !strings.Contains(got, want) {
			t.Errorf("curl %q: no %q in %q", args, want, got)
		}
	}
}
