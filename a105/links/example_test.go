package links_test

import (
	"context"
	"fmt"
	"io/fs"
	"log"
	"os"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/links"
)

// An application saves a link, and the viewer later picks it from the menu.
func ExampleList() {
	list, err := links.NewList(links.ListConfig{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := list.AddLink("http://xbc.example/recipes", `<LinkMetadata url="http://xbc.example/recipes" title="Recipes"/>`)
	fmt.Println(result, err)

	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	events := engine.Events(context.Background())
	link := list.All()[0]
	fmt.Println(link.Title, engine.Select(link.App()))
	event, _ := events.Next(context.Background())
	fmt.Println(event)
	// Output:
	// 0 <nil>
	// Recipes <nil>
	// UDO "http://xbc.example/recipes": released -> active (viewer)
}

func ExampleApps() {
	dir, err := os.MkdirTemp("", "apps")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	apps, err := links.NewApps(links.AppsConfig{Dir: dir})
	if err != nil {
		log.Fatal(err)
	}
	archive, _ := os.ReadFile("testdata/quiz.wgt")
	app, err := apps.Install("http://xbc.example/quiz.wgt", archive)
	if err != nil {
		log.Fatal(err)
	}
	files, err := apps.Open(app.ID)
	if err != nil {
		log.Fatal(err)
	}
	page, _ := fs.ReadFile(files, app.Start)
	fmt.Println(app.App(), app.Start, string(page))
	// Output: UDO "urn:xbc:quiz" index.html <h1>Quiz</h1>
}
