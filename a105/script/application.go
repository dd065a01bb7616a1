package script

import (
	"context"
	"fmt"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

// maxURL bounds the URL of an application that another creates, in bytes.
const maxURL = 8 << 10

// Keys is the mask of an application's keyset: the groups of the remote control's
// keys that it wants. The receiver keeps the others for itself.
type Keys uint16

// The groups of keys.
const (
	KeyRed Keys = 1 << iota
	KeyGreen
	KeyYellow
	KeyBlue
	KeysNavigation // the arrows, enter and back
	KeysVCR        // play, pause, stop and the like
	KeysScroll     // page up and page down
	KeyInfo
	KeysNumeric
	KeysAlpha

	allKeys = KeysAlpha<<1 - 1
)

// addApplicationMethods adds those of the Application and KeySet classes.
func (b *Binding) addApplicationMethods() {
	b.methods["getOwnerApplication"] = func(context.Context, *run, []byte) (any, error) { return true, nil }
	b.methods["setHidden"] = withArgs(func(_ context.Context, r *run, hidden bool) (bool, error) {
		return b.update(r, func(r *Run) { r.Hidden = hidden }).Hidden, nil
	})
	b.methods["getKeys"] = func(_ context.Context, r *run, _ []byte) (any, error) {
		return b.update(r, func(*Run) {}).Keys, nil
	}
	b.methods["setKeys"] = withArgs(func(_ context.Context, r *run, mask uint32) (Keys, error) {
		return b.update(r, func(r *Run) { r.Keys = Keys(mask & uint32(allKeys)) }).Keys, nil
	})
	b.methods["createApplication"] = withArgs(b.createApplication)
	b.methods["destroyApplication"] = func(_ context.Context, r *run, _ []byte) (any, error) {
		return nil, b.engine.DestroyApplication(r.App)
	}
}

// stopsCaller reports whether a method may itself suspend or end its caller, who
// is then still told the result.
func stopsCaller(method string) bool {
	return method == "createApplication" || method == "destroyApplication" || method == "startWidget"
}

type createArgs struct {
	URL   string `json:"url"`
	Child bool   `json:"child"`
}

// createApplication reports whether the application has started.
func (b *Binding) createApplication(_ context.Context, r *run, args createArgs) (bool, error) {
	if len(args.URL) > maxURL {
		return false, &exception{"QuotaExceededError", fmt.Sprintf("the URL is longer than %d bytes", maxURL)}
	}
	target := lifecycle.App{Kind: r.App.Kind, ID: b.realURL(args.URL)}
	if _, err := lifecycle.NewBoundary(target.ID); err != nil {
		return false, &exception{"SyntaxError", "the URL is not http, https or tag"}
	}
	return b.started(r, b.engine.CreateApplication(r.App, target, args.Child))
}
