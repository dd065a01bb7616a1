package lifecycle_test

import (
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

func Example() {
	var m lifecycle.Machine
	m.SetConsent(lifecycle.Ask)

	quiz := lifecycle.App{Kind: lifecycle.TDO, ID: "quiz"}
	if _, err := m.Execute(quiz); errors.Is(err, lifecycle.ErrAskViewer) {
		fmt.Println("Start the quiz?")
		fmt.Println(m.Approve(quiz))
	}
	fmt.Println(m.Tune(lifecycle.Channel{Major: 7, Minor: 1}))
	// Output:
	// Start the quiz?
	// [TDO "quiz": released -> active (viewer)] <nil>
	// [TDO "quiz": active -> released (tuning)]
}

func ExampleBoundary() {
	b, err := lifecycle.NewBoundary("https://quiz.example/index.html", "https://cdn.example")
	if err != nil {
		fmt.Println(err)
	}
	fmt.Println(b.Contains("https://cdn.example/round2.html"), b.Contains("https://ads.example/"))
	// Output: true false
}
