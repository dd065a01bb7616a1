package cache_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/cache"
	"github.com/secondscreen/secondscreen/tpt"
)

func Example() {
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	const appURL = "http://xbc.example/quiz.html"
	files := cache.New(cache.Config{Engine: engine, Offline: true, Files: carousel{appURL: "<h1>Quiz</h1>"}})
	defer files.Close()

	// The cache fetches an application as soon as a TPT names it.
	table := &tpt.TPT{ID: "xbc.example/e12", Apps: []tpt.App{{ID: 1, URLs: []tpt.URL{{Value: appURL}}}}}
	if err := engine.LoadTPT(table); err != nil {
		log.Print(err)
		return
	}

	// When a StateChange launches it, the browser opens the start URL through the cache.
	start, err := files.StartURL(context.Background(), appURL)
	if err != nil {
		log.Print(err)
		return
	}
	page := httptest.NewRecorder()
	files.Handler(nil).ServeHTTP(page, httptest.NewRequest(http.MethodGet, start, nil))
	fmt.Println(page.Body)
	// Output: <h1>Quiz</h1>
}
