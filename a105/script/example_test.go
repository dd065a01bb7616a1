package script_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/script"
)

func ExampleNew() {
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	binding, err := script.New(engine, script.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer binding.Close()

	if err := engine.TriggerTextsAt([]string{"tv.example/quiz"}, a105.DirectExecution, time.Now()); err != nil {
		log.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	runs, err := binding.Runs(ctx).Next(ctx)
	if err != nil {
		log.Fatal(err)
	}
	for _, run := range runs {
		// A browser would now open run.URL, with run.Script() injected.
		fmt.Println(run.ID, run.URL, run.State)
	}
	// Output: 1 http://tv.example/quiz active
}
