package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/secondscreen/secondscreen/a338/launcher"
)

// runLauncher offers a CD Launcher until ctx ends. It agrees to every request
// and prints it; a real one would ask its user, and open the application.
func runLauncher(ctx context.Context, opts options, out *printer) error {
	var store launcher.Store
	if opts.state != "" {
		store = launcher.DirStore(opts.state)
	}
	l, err := launcher.New(launcher.Config{
		Name:    "cd example",
		Network: opts.network,
		Store:   store,
		Logger:  opts.log,
		Consent: func(_ context.Context, r launcher.Request) error {
			out.print("launch", launchText(r), r.Launch)
			return nil
		},
	})
	if err != nil {
		return err
	}
	return l.Run(ctx)
}

func launchText(r launcher.Request) string {
	var choices []string
	for _, app := range r.Launch.Apps {
		choices = append(choices, app.URL)
	}
	for _, install := range r.Launch.Installs {
		choices = append(choices, "install "+install.URL)
	}
	return fmt.Sprintf("%s (from %s)", strings.Join(choices, ", "), r.From)
}
