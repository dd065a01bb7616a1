package cs2015

import (
	"slices"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/a338/internal/catalog"
)

// An identityCache saves searching the guide for every request.
type identityCache struct {
	guide    *esg.Guide
	globalID string
	since    time.Time // when it was worked out, by the broadcast's clock
	until    time.Time // when a show next ends or begins; zero for never
	value    Identity
}

func (c *identityCache) update(guide *esg.Guide, globalID string, at time.Time) {
	if guide == c.guide && globalID == c.globalID && !at.Before(c.since) && (c.until.IsZero() || at.Before(c.until)) {
		return
	}
	now, next := guide.NowNext(globalID, at)
	*c = identityCache{guide: guide, globalID: globalID, value: identify(guide.At(at), globalID, now)}
	if now != nil {
		c.until = now.End
	}
	c.since = at
	if next != nil && (c.until.IsZero() || next.Start.Before(c.until)) {
		c.until = next.Start
	}
}

// identify describes a service and the show that is on, if there is one.
func identify(guide *esg.Guide, globalID string, now *esg.Program) Identity {
	if globalID == "" {
		return Identity{}
	}
	service := Service{ID: globalID, Names: []string{globalID}}
	if described := guide.Service(globalID); described != nil {
		service.ID = (*catalog.Catalog)(guide).Service(globalID).ID
		service.Descriptions = values(described.Description)
		if len(described.Name) > 0 {
			service.Names = values(described.Name)
		}
		if len(described.Types) > 0 {
			service.Type = int(described.Types[0])
		}
	}
	id := Identity{Services: []Service{service}}
	if now != nil {
		show := Program{
			ID:           now.ContentID,
			Names:        values(now.Content.Name),
			Descriptions: values(now.Content.Description),
			Ratings:      strings.Join(now.Content.Ratings, ", "),
		}
		if show.Names == nil {
			show.Names = []string{""}
		}
		id.Programs = []Program{show}
	}
	return id
}

func values(texts esg.Texts) (all []string) {
	for _, text := range texts {
		all = append(all, text.Value)
	}
	return all
}

// selectGuide returns the fragments of a scope. The body is empty if there is
// no guide for the current show or service (5.6.3.2.2).
func selectGuide(guide *esg.Guide, globalID string, scope Scope, at time.Time) guideBody {
	now, _ := guide.NowNext(globalID, at)
	var body guideBody
	if scope == AllServices {
		body.Scope = &scope
	}
	lists := [...]*[]map[string]string{
		catalog.Service: &body.Services, catalog.Schedule: &body.Schedules, catalog.Content: &body.Contents,
	}
	(*catalog.Catalog)(guide).At(at).List(func(r *catalog.Record, globalIDs []string) {
		if scope == AllServices || slices.Contains(globalIDs, globalID) && (scope == CurrentService || concerns(r, now)) {
			body.Scope = &scope
			*lists[r.Kind] = append(*lists[r.Kind], map[string]string{r.Kind.String(): r.XML})
		}
	})
	return body
}

// concerns reports whether one of a service's fragments is needed for a show.
func concerns(r *catalog.Record, show *esg.Program) bool {
	switch {
	case show == nil:
		return false
	case r.Kind == catalog.Schedule:
		return slices.ContainsFunc(r.Slots, func(slot catalog.Slot) bool { return slot.ContentID == show.ContentID })
	}
	return r.Kind == catalog.Service || r.ID == show.ContentID
}
