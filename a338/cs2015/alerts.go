package cs2015

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// AlertEndpoint is the app-endpoint, after X_ATSC_App2AppURL, at which a
// [Server] plays the TV's emergency alert application (5.7.1.2).
const AlertEndpoint = "atsc3.services.eam.1"

// paired is what an app-to-app relay says before anything else.
const paired = "pairingcompleted"

// followAlerts passes on the device's alert tables. An emergency lasts until
// the table is cleared, or until all its alerts expire.
func (s *Server) followAlerts(news *pd.Stream[a338.Alerting]) {
	defer func() { news.Close() }()
	for ends := (time.Time{}); ; {
		alerting, err := nextBefore(s.ctx, news, ends)
		switch {
		case errors.Is(err, pd.ErrOverflow):
			s.cfg.Logger.Warn("alert tables were missed", "cause", err)
			news.Close()
			s.setAlert(nil) // The new stream is silent if the table has been cleared.
			news, ends = s.tv.WatchAlerts(s.ctx), time.Time{}
			continue
		case err != nil && !errors.Is(err, context.DeadlineExceeded):
			return
		case len(alerting.Fragments) == 0:
			s.setAlert(nil)
			ends = time.Time{}
		}
		for _, f := range alerting.Fragments {
			if f.Type == a338.AlertingAEAT {
				table := []byte(f.XML)
				s.setAlert(table)
				ends = expiry(table)
			}
		}
	}
}

// expiry returns when the last alert of a table expires. It is zero if one has
// no end, and also if all seem over already: the TV's clock may be wrong.
func expiry(xml []byte) (last time.Time) {
	table, err := aeat.Parse(xml)
	if err != nil {
		return time.Time{}
	}
	for _, a := range table.Alerts {
		if a.Expires.IsZero() {
			return time.Time{}
		}
		if a.Expires.After(last) && a.Expires.After(time.Now()) {
			last = a.Expires
		}
	}
	return last
}

// setAlert makes table current, or ends the emergency if it is nil. Only
// followAlerts calls it.
func (s *Server) setAlert(table []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.alert == nil && table == nil {
		return
	}
	begins := s.alert == nil
	s.alert = table
	s.alerts.Send(table)
	if table == nil {
		s.endLaunches()
	}
	if !begins {
		return
	}
	if !s.cfg.NoMulticast {
		tables := s.alerts.Open(s.ctx, maxUnread, table)
		s.tasks.Go(func() { s.multicast(tables) })
	}
	ctx, cancel := context.WithCancel(s.ctx)
	s.endLaunches = cancel
	if s.cfg.AlertApp != "" {
		s.tasks.Go(func() { s.launchAlertApps(ctx) })
	}
}

// watchAlert gives the current table and those that follow; nil marks the end
// of an emergency.
func (s *Server) watchAlert(ctx context.Context) *stream.Stream[[]byte] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.alert == nil {
		return s.alerts.Open(ctx, maxUnread)
	}
	return s.alerts.Open(ctx, maxUnread, s.alert)
}

func (s *Server) acceptAlertApp(w http.ResponseWriter, r *http.Request) {
	s.accept(w, r, func(sock *socket) ws.Code {
		ctx, hungUp := context.WithCancel(s.ctx)
		defer hungUp()
		s.tasks.Go(func() {
			defer hungUp()
			for range sock.in { // The app has nothing to say.
			}
		})
		tables := s.watchAlert(ctx)
		defer tables.Close()
		for next := []byte(paired); next != nil; {
			err := sock.conn.Write(ws.Text, next)
			if err == nil {
				next, err = tables.Next(ctx)
			}
			if errors.Is(err, ErrOverflow) {
				return ws.TryAgainLater
			} else if err != nil {
				return ws.GoingAway
			}
		}
		return ws.Normal
	})
}
