package a105

import "github.com/secondscreen/secondscreen/tpt"

// A filterResult holds the answers of [Config.Supports] and [Config.Filter] for
// one TPT.
type filterResult struct {
	unsupported map[*tpt.App]bool
	items       map[*tpt.App][]*tpt.ContentItem
}

// Refilter makes the engine ask [Config.Supports] and [Config.Filter] again, as
// it must when the viewer's answers change. Every later activation has the new
// results.
func (e *Engine) Refilter() error {
	return e.do(func() error {
		e.filterGeneration++
		for _, s := range e.segments {
			s.filtered = nil
		}
		return nil
	})
}

// filterSegment sets s.filtered for the segment's TPT. The user's functions must
// not run under the lock, so if there are any, a goroutine calls them and sets it
// later. The segment's activations wait until then.
func (e *Engine) filterSegment(s *segment) {
	table := s.tables.TPT
	switch {
	case table == nil || s.filtered != nil || e.filtering:
	case e.cfg.Supports == nil && e.cfg.Filter == nil:
		s.filtered = e.cfg.filterTable(table)
	default:
		e.filtering = true
		generation := e.filterGeneration
		e.life.Go(func() {
			result := e.cfg.filterTable(table)
			_ = e.do(func() error { // fails only once closed
				e.filtering = false
				if s.tables.TPT == table && e.filterGeneration == generation {
					s.filtered = result
				}
				return nil
			})
		})
	}
}

// filterTable calls Supports and Filter for everything in table.
func (cfg *Config) filterTable(table *tpt.TPT) *filterResult {
	supports := func(c tpt.Capabilities) bool { return c == "" || cfg.Supports == nil || cfg.Supports(c) }
	result := &filterResult{unsupported: map[*tpt.App]bool{}, items: map[*tpt.App][]*tpt.ContentItem{}}
	presentable := supports(table.Capabilities)
	for i := range table.Apps {
		app := &table.Apps[i]
		if !presentable || !app.IsTDO() || !supports(app.Capabilities) {
			result.unsupported[app] = true
		}
		for j := range app.ContentItems {
			if item := &app.ContentItems[j]; cfg.Filter == nil || cfg.Filter(item) {
				result.items[app] = append(result.items[app], item)
			}
		}
	}
	return result
}
