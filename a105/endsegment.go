package a105

import "github.com/secondscreen/secondscreen/a105/lifecycle"

// EndSegment says that what is shown has no interactive service, as when content
// recognition no longer knows it (A/105 C.4). It releases the TDOs and stops Media
// Time. Unlike [Engine.Tune] it forgets nothing: if the segment resumes, what has
// fired stays fired, and the TDO that was active starts again.
func (e *Engine) EndSegment() error {
	return e.do(func() error {
		if app, ok := e.apps.Active(); ok && app.Kind == lifecycle.TDO && e.current != nil {
			e.current.cutOff = app
		}
		e.leaveCurrent()
		e.cache.SetCurrent("")
		apps := e.apps.Apps()
		if app, ok := e.apps.Waiting(); ok {
			apps = append(apps, app)
		}
		for _, app := range apps {
			if app.Kind == lifecycle.TDO {
				changes, _ := e.apps.Kill(app) // It fails only for another kind.
				e.reportChanges(changes)
			}
		}
		return nil
	})
}

// restoreApp starts the TDO that EndSegment cut off from s, if there is one. Its
// exec has fired, so no trigger would.
func (e *Engine) restoreApp(s *segment) {
	if d, ok := e.details[s.cutOff]; ok {
		d.stint = s.stint
		e.applyBroadcastInput(s.cutOff, d, e.apps.Execute)
	}
}
