package cs2015

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// AlertEndpoint is the app-endpoint, after X_ATSC_App2AppURL, at which a
// [Server] plays the TV's emergency alert application (5.7.1.2).
const AlertEndpoint = "atsc3.services.eam.1"

// paired is what an app-to-app relay says before anything else.
const paired = "pairingcompleted"

// followAlerts passes on the device's alert tables. An emergency lasts while
// the current table has an alert that is neither cancelled nor expired.
func (s *Server) followAlerts(news *pd.Stream[a338.Alerting]) {
	defer func() { news.Close() }()
	var alerts expiries
	for {
		alerting, err := nextBefore(s.life.Context(), news, alerts.deadline(time.Now()))
		switch {
		case errors.Is(err, pd.ErrOverflow):
			s.cfg.Logger.Warn("alert tables were missed", "err", err)
			news.Close()
			s.endEmergency() // The new stream is silent if the table has been cleared.
			news, alerts = s.tv.WatchAlerts(s.life.Context()), nil
			continue
		case errors.Is(err, context.DeadlineExceeded):
		case err != nil:
			return
		case len(alerting.Fragments) == 0:
			alerts = nil
		}
		for _, f := range alerting.Fragments {
			if f.Type == a338.AlertingAEAT {
				table := []byte(f.XML)
				var fresh bool
				alerts, fresh = alerts.next(table, time.Now())
				s.sendTable(table, fresh)
			}
		}
		if alerts.over(time.Now()) {
			s.endEmergency()
		}
	}
}

// sendTable passes a table on. One with a fresh alert launches the apps, since
// a viewer may have dismissed the last, and begins an emergency if there is none.
func (s *Server) sendTable(table []byte, fresh bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.alerts.Send(table)
	ongoing := s.alert != nil
	if ongoing || fresh {
		s.alert = table
	}
	if !fresh {
		return
	}
	if ongoing {
		s.endLaunches()
	} else if !s.cfg.NoMulticast {
		tables := s.alerts.Open(s.life.Context(), maxUnread, table)
		s.life.Go(func() { s.multicast(tables) })
	}
	ctx, cancel := context.WithCancel(s.meter.Context(s.life.Context()))
	s.endLaunches = cancel
	if s.cfg.AlertApp != "" {
		s.life.Go(func() { s.launchAlertApps(ctx) })
	}
}

// endEmergency hangs up on the alert apps (5.7.1.2), if there is an emergency.
func (s *Server) endEmergency() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.alert != nil {
		s.alert = nil
		s.alerts.Send(nil)
		s.endLaunches()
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
		ctx, hungUp := context.WithCancel(s.life.Context())
		defer hungUp()
		s.life.Go(func() {
			defer hungUp()
			for range sock.in { // The app has nothing to say.
			}
		})
		tables := s.watchAlert(ctx)
		defer tables.Close()
		defer sock.conn.List(meter.Topics(AlertEndpoint))()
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
			if next != nil {
				sock.conn.Count(meter.Sent)
			}
		}
		return ws.Normal
	})
}
