package screen_test

import (
	"context"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"

	"github.com/secondscreen/secondscreen/a105/screen"
)

// fluteFiles holds broadcast files by their Content-Location.
type fluteFiles map[string]string

func (f fluteFiles) Open(_ context.Context, u *url.URL) (screen.BroadcastFile, error) {
	content, ok := f[u.String()]
	if !ok {
		return screen.BroadcastFile{}, fs.ErrNotExist
	}
	return screen.BroadcastFile{Content: strings.NewReader(content)}, nil
}

func ExampleProxy() {
	proxy := screen.NewProxy(screen.ProxyConfig{
		Files: fluteFiles{"http://xbc.example/quiz.txt": "Which river is longest?"},
	})
	defer proxy.Close()

	for _, target := range []string{"http://xbc.example/quiz.txt", "http://elsewhere.example/"} {
		w := httptest.NewRecorder()
		proxy.ServeHTTP(w, httptest.NewRequest(http.MethodGet, target, nil))
		fmt.Println(w.Code, strings.TrimSpace(w.Body.String()))
	}
	// Output:
	// 200 Which river is longest?
	// 403 Forbidden
}
