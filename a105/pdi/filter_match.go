package pdi

import (
	"slices"

	"github.com/secondscreen/secondscreen/tpt"
)

// Passes reports whether the viewer's answers satisfy f (A/105 8.5). A question
// that is unknown, expired or unanswered matches nothing. A filter with no
// criteria passes.
func (p *Profile) Passes(f *Filter) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.current()
	matched := map[string]bool{}
	for _, c := range f.Criteria {
		matched[c.ID] = matched[c.ID] || c.matches(now.answers[c.ID])
	}
	for _, ok := range matched {
		if !ok {
			return false
		}
	}
	return true
}

// Accepts reports whether a TPT's content item passes its filter criteria. It is
// made to be the Filter of an a105.Config. Criteria that cannot be read are
// discarded with a warning, which leaves the item unfiltered.
func (p *Profile) Accepts(item *tpt.ContentItem) bool {
	for _, x := range item.Extensions.Elements {
		if x.Name.Local != filterElement {
			continue
		}
		f, err := ParseFilter([]byte(x.XML))
		if err != nil {
			p.cfg.Logger.Warn("pdi: discarding a content item's filter criteria", "err", err)
		} else if !p.Passes(f) {
			return false
		}
	}
	return true
}

func (c Criterion) matches(given storedAnswer) bool {
	if typeCode(c.Kind) != typeCode(given.Kind) {
		return false
	}
	return slices.ContainsFunc(given.Values, func(a Answer) bool {
		return slices.ContainsFunc(c.Values, func(v CriterionValue) bool { return v.matches(given.Kind, a) })
	})
}

func (v CriterionValue) matches(kind Kind, a Answer) bool {
	n := int64(a.Int)
	switch kind {
	case Boolean:
		return a.Bool == v.Bool
	case Text, Opaque:
		return a.Text == v.Text
	case Selection:
		n = int64(a.Choice)
	}
	return v.Int <= n && v.Int > n-int64(max(v.Extent, 1))
}

// typeCode returns the type that a descriptor gives to answers of a kind.
func typeCode(k Kind) uint8 {
	switch k {
	case Integer, Selection:
		return codeInteger
	case Boolean:
		return codeBoolean
	case Text, Opaque:
		return codeString
	}
	return 0
}
