package a105

import "github.com/secondscreen/secondscreen/tpt"

// A verdict holds what [Config.Supports] and [Config.Filter] said of a TPT.
type verdict struct {
	unsupported map[*tpt.App]bool
	items       map[*tpt.App][]*tpt.ContentItem
}

// Refilter makes the engine ask [Config.Supports] and [Config.Filter] again, as
// it must when the viewer's answers change. Every later activation has the new
// results.
func (e *Engine) Refilter() error {
	return e.do(func() error {
		e.refilters++
		for _, s := range e.segments {
			s.verdict = nil
		}
		return nil
	})
}

// judge gets s a verdict on its TPT. The user's functions may not run under the
// lock, so if there are any it comes later, and activations wait for it.
func (e *Engine) judge(s *segment) {
	table := s.tables.TPT
	switch {
	case table == nil || s.verdict != nil || e.judging:
	case e.cfg.Supports == nil && e.cfg.Filter == nil:
		s.verdict = e.cfg.judge(table)
	default:
		e.judging = true
		refilters := e.refilters
		e.workers.Go(func() {
			v := e.cfg.judge(table)
			_ = e.do(func() error { // fails only once closed
				e.judging = false
				if s.tables.TPT == table && e.refilters == refilters {
					s.verdict = v
				}
				return nil
			})
		})
	}
}

func (cfg *Config) judge(table *tpt.TPT) *verdict {
	supports := func(c tpt.Capabilities) bool { return c == "" || cfg.Supports == nil || cfg.Supports(c) }
	v := &verdict{unsupported: map[*tpt.App]bool{}, items: map[*tpt.App][]*tpt.ContentItem{}}
	presentable := supports(table.Capabilities)
	for i := range table.Apps {
		app := &table.Apps[i]
		if !presentable || !app.IsTDO() || !supports(app.Capabilities) {
			v.unsupported[app] = true
		}
		for j := range app.ContentItems {
			if item := &app.ContentItems[j]; cfg.Filter == nil || cfg.Filter(item) {
				v.items[app] = append(v.items[app], item)
			}
		}
	}
	return v
}
