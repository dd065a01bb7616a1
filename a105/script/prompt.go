package script

import (
	"context"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

// A Prompt is an application's request to keep something in the receiver, which
// the viewer must confirm (A/105 12.1). Escape its text before showing it.
type Prompt struct {
	Kind PromptKind
	App  lifecycle.App // the one that asks
	URL  string        // of the link, or of the archive
	Name string        // a link's title; an archive has none until it is fetched
}

// A PromptKind says what a [Prompt] asks for.
type PromptKind string

// The kinds of prompt.
const (
	PromptLink   PromptKind = "link"   // to save a link
	PromptWidget PromptKind = "widget" // to download and install a packaged application
)

// confirm reports whether the viewer agreed while the application was still active.
func (b *Binding) confirm(ctx context.Context, p Prompt) bool {
	return b.stillActive(ctx) && b.cfg.Confirm(ctx, p) && b.stillActive(ctx)
}
