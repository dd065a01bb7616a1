package cs2015

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/systime"
)

// A view is what the device shows, in this edition's terms. It is never
// modified, but replaced.
type view struct {
	showing
	until time.Time     // when a show next ends or begins; zero for never
	stale chan struct{} // closed when the view is replaced
}

type showing struct {
	identity Identity
	extras
}

// extras is what the receiver knows of a service beyond its guide.
type extras struct {
	service    string
	components []Component
	files      []File
}

// SetComponents lists the components and files of the current show (5.6.2.2),
// until it is called again or the device has another service. A relative
// location names a file of [pd.Config.Media].
func (s *Server) SetComponents(components []Component, files []File) {
	s.mu.Lock()
	s.extras = extras{s.tv.Service(), slices.Clone(components), slices.Clone(files)}
	s.mu.Unlock()
	s.refresh()
}

// followState wakes the sessions at each change of the device and whenever a
// show begins or ends. It stops the server when the device is closed.
func (s *Server) followState(states *pd.Stream[pd.State]) {
	defer states.Close()
	var guideVersion uint64
	for boundary := (time.Time{}); ; {
		state, err := nextBefore(s.life.Context(), states, boundary)
		if err != nil && !errors.Is(err, context.DeadlineExceeded) {
			_ = s.stop() // Close reports the same error.
			return
		}
		// Other changes must not each search a guide that is still being loaded.
		newGuide := state.GuideVersion > guideVersion
		guideVersion = max(guideVersion, state.GuideVersion)
		boundary = s.update(true, newGuide).until
		if !boundary.IsZero() {
			boundary = time.Now().Add(boundary.Sub(s.tv.Clock())) // The guide goes by the broadcast's clock.
		}
	}
}

// nextBefore waits for a stream's next value, up to a deadline unless it is zero.
// Standby brings the deadline nearer.
func nextBefore[T any](ctx context.Context, s *Stream[T], deadline time.Time) (T, error) {
	if deadline.IsZero() {
		return s.Next(ctx)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer systime.AfterFunc(time.Until(deadline), func() { cancel(context.DeadlineExceeded) }).Stop()
	v, err := s.Next(ctx)
	if errors.Is(err, context.Canceled) {
		err = cmp.Or(context.Cause(ctx), err)
	}
	return v, err
}

func (s *Server) latest() *view {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.view
}

// refresh brings the view up to date and returns it. That wakes the sessions
// if it has changed.
func (s *Server) refresh() *view { return s.update(false, true) }

// update is like refresh, but always wakes the sessions if wake is set, and keeps
// to the guide that it last read unless newGuide is.
func (s *Server) update(wake, newGuide bool) *view {
	s.mu.Lock()
	defer s.mu.Unlock()
	service := s.tv.Service()
	if s.extras.service != service {
		s.extras = extras{}
	}
	guide := s.identity.guide
	if newGuide || service != s.identity.globalID {
		guide = s.tv.Guide()
	}
	s.identity.update(guide, service, s.tv.Clock())
	now := showing{s.identity.value, s.extras}
	if wake || !reflect.DeepEqual(now, s.view.showing) {
		close(s.view.stale)
		s.view = &view{now, s.identity.until, make(chan struct{})}
	}
	return s.view
}

// current returns those of the parts asked for that there are.
func (v *view) current(asked Parts, p pd.Playback, base *url.URL) Current {
	var c Current
	include := func(part Parts, present bool) bool {
		if present {
			c.Parts |= asked & part
		}
		return c.Parts&part != 0
	}
	if include(PartIdentity, len(v.identity.Services) > 0) {
		c.Identity = v.identity
	}
	if include(PartComponents, len(v.components) > 0) {
		for _, component := range v.components {
			component.Location = absolute(base, component.Location)
			c.Components = append(c.Components, component)
		}
	}
	if include(PartFiles, len(v.files) > 0) {
		for _, file := range v.files {
			file.Location = absolute(base, file.Location)
			c.Files = append(c.Files, file)
		}
	}
	if include(PartProgress, p.State != a338.Idle) {
		c.Progress.Time = time.Now().UTC()
		if !p.StartDate.IsZero() {
			c.Progress.Time = p.StartDate.Add(p.Position).UTC()
		}
	}
	return c
}

// notification returns Table 5.8, where the parts lie within the show.
func (v *view) notification(p pd.Playback, base *url.URL) Identity {
	c := v.current(AllParts, p, base)
	show := Program{Names: []string{""}} // for components that the guide has no show for
	if len(c.Identity.Programs) > 0 {
		show = c.Identity.Programs[0]
	} else if c.Parts&(PartComponents|PartFiles) == 0 {
		return c.Identity
	}
	show.Components, show.Files, show.Progress = c.Components, c.Files, c.Progress
	return Identity{c.Identity.Services, []Program{show}}
}

// mediaBase returns where the sender of r finds the device's media.
func mediaBase(r *http.Request) *url.URL {
	base, err := url.Parse(httpurl.Base(r) + pd.ApplicationPath + "/")
	if err != nil {
		return &url.URL{Path: pd.ApplicationPath + "/"}
	}
	return base
}

func absolute(base *url.URL, location string) string {
	u, err := httpurl.Resolve(base, location)
	if err != nil || location == "" {
		return location
	}
	return u.String()
}

func playbackOf(p pd.Playback) Playback {
	out := Playback{State: Unknown, MediaID: mainMedia}
	switch p.State {
	case a338.Playing:
		out.State, out.Speed = Playing, p.Rate
	case a338.Paused:
		out.State = Paused
	case a338.Ended:
		out.State = Stopped
	}
	return out
}

func timelineOf(p pd.Playback) Timeline { return Timeline{time.Now(), p.Position} }
