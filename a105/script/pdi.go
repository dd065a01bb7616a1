package script

import (
	"context"
	"errors"

	"github.com/secondscreen/secondscreen/a105/pdi"
)

// addPDIMethods adds those of PDIStore (A/105 7.5). The clause lets a running
// application read and answer any question whose ID it knows.
func (b *Binding) addPDIMethods() {
	if b.cfg.PDI == nil {
		return
	}
	b.methods["getPDI"] = withArgs(func(_ context.Context, r *run, id string) (string, error) {
		document, err := b.draft(r).GetPDI(id)
		return string(document), err
	})
	b.methods["setPDI"] = withArgs(func(_ context.Context, r *run, document string) (any, error) {
		err := b.draft(r).SetPDI([]byte(document))
		switch {
		case errors.Is(err, pdi.ErrWrongDocument):
			return nil, &exception{"WrongDocumentError", err.Error()}
		case errors.Is(err, pdi.ErrQuota):
			// The error's own text tells how much the viewer has stored.
			return nil, &exception{"QuotaExceededError", "there is no room for the answer"}
		}
		return nil, err
	})
}

// draft returns the run's view of the profile, which all its pages share.
func (b *Binding) draft(r *run) *pdi.Draft {
	b.mu.Lock()
	defer b.mu.Unlock()
	if r.draft == nil {
		r.draft = b.cfg.PDI.Draft()
	}
	return r.draft
}
