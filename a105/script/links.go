package script

import (
	"context"

	"github.com/secondscreen/secondscreen/a105/links"
)

func (b *Binding) addLinkMethods() {
	if b.cfg.Links != nil {
		b.methods["addLink"] = withArgs(b.addLink)
	}
}

type linkArgs struct {
	URI      string `json:"uri"`
	Metadata string `json:"metadata"`
}

// addLink is the method of A/105 7.4. The viewer is not asked about an invalid link.
func (b *Binding) addLink(ctx context.Context, r *run, args linkArgs) (links.Result, error) {
	uri := b.realURL(args.URI)
	link, result, err := links.ParseLink(uri, args.Metadata)
	if err == nil {
		if !b.confirm(ctx, Prompt{Kind: PromptLink, App: r.App, URL: uri, Name: link.Title}) {
			return links.TooMany, nil // No code says "declined", and this one blames no argument.
		}
		result, err = b.cfg.Links.AddLink(uri, args.Metadata)
	}
	if err != nil {
		b.cfg.Logger.Info("link not added", "app", r.App, "err", err)
	}
	return result, nil
}
