package fieldtv

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/ws"
)

const notFound = `"error":{"code":-32601,"message":"Method not found"}`

type session struct {
	conn       *ws.Conn
	subscribed map[string]bool
}

// SetService sets the current service and tells subscribers.
func (tv *TV) SetService(uri string) {
	tv.mu.Lock()
	defer tv.mu.Unlock()
	tv.service = uri
	tv.notify("serviceChange", `"service":`+encode(uri))
}

// SetGuide sets the URLs of the guide, and tells subscribers of the new ones.
// Until it is given some, the receiver does not know the guide query.
func (tv *TV) SetGuide(urls ...string) {
	tv.mu.Lock()
	defer tv.mu.Unlock()
	tv.guide = urls
	news := slices.DeleteFunc(slices.Clone(urls), func(u string) bool { return tv.announced[u] })
	for _, u := range news {
		tv.announced[u] = true
	}
	if len(news) > 0 {
		tv.notify("serviceGuideChange", guideList(news))
	}
}

// WithholdGuideChanges makes the receiver leave the guide out of what it grants.
func (tv *TV) WithholdGuideChanges() {
	tv.mu.Lock()
	defer tv.mu.Unlock()
	tv.withheld = true
}

// SetPlayback sets the player's state, rate and position, and tells nobody.
// Until it is called, the receiver does not know those queries.
func (tv *TV) SetPlayback(state int, rate, seconds float64) {
	tv.mu.Lock()
	defer tv.mu.Unlock()
	tv.playback = map[string]string{
		"org.atsc.query.rmpPlaybackState": fmt.Sprint(`"playbackState":`, state),
		"org.atsc.query.rmpPlaybackRate":  fmt.Sprint(`"playbackRate":`, rate),
		"org.atsc.query.rmpMediaTime":     fmt.Sprintf(`"currentTime":"%v"`, seconds),
	}
}

func guideList(urls []string) string {
	var items []string
	for _, u := range urls {
		items = append(items, `{"sgType":"Schedule","sgUrl":`+encode(u)+`}`)
	}
	return `"urlList":[` + strings.Join(items, ",") + `]`
}

func (tv *TV) notify(msgType, properties string) {
	for s := range tv.sessions {
		if s.subscribed[msgType] {
			s.write(`{"jsonrpc":"2.0","method":"org.atsc.notify","params":{` + properties + `,"msgType":"` + msgType + `"}}`)
		}
	}
}

func (s *session) write(frame string) {
	_ = s.conn.Write(ws.Text, []byte(frame)) // the reader notices a broken link
}

func (tv *TV) converse(t testing.TB) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		conn, err := ws.Accept(w, r, nil)
		if err != nil {
			return
		}
		hangUp := func() { conn.Close(ws.GoingAway, "") }
		defer hangUp()
		defer context.AfterFunc(t.Context(), hangUp)()

		s := &session{conn: conn, subscribed: make(map[string]bool)}
		for {
			_, frame, err := conn.Read()
			tv.mu.Lock()
			if err != nil {
				delete(tv.sessions, s)
				tv.mu.Unlock()
				return
			}
			tv.sessions[s] = struct{}{}
			s.write(tv.answer(s, frame))
			tv.mu.Unlock()
		}
	}
}

func (tv *TV) answer(s *session, frame []byte) string {
	request := struct {
		ID     int64
		Method string
		Params struct{ MsgType, AlertingTypes, LaunchParams []string }
	}{ID: -1}
	err := json.Unmarshal(frame, &request)
	reply := func(member string) string { return fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,%s}`, request.ID, member) }
	if err != nil || request.Params.LaunchParams != nil {
		return reply(`"error":{"code":-1,"message":"Parsing error"}`)
	}

	var properties string
	switch request.Method {
	case "org.atsc.subscribe", "org.atsc.unsubscribe":
		types := slices.DeleteFunc(request.Params.MsgType, func(t string) bool { return tv.withheld && t == "serviceGuideChange" })
		properties = `"msgType":` + encode(s.set(types, request.Method == "org.atsc.subscribe"))
	case "org.atsc.query.service":
		if tv.service != "" {
			properties = `"service":` + encode(tv.service)
		}
	case "org.atsc.query.serviceGuideUrls":
		if tv.guide == nil {
			return reply(notFound)
		}
		properties = guideList(tv.guide)
	case tv.alertingQuery():
		properties = `"alertList":[]`
		if slices.Contains(request.Params.AlertingTypes, "AEAT") {
			properties = tv.alertList(tv.aeat, 1)
		}
	default:
		if properties = tv.playback[request.Method]; properties == "" {
			return reply(notFound)
		}
	}
	return reply(`"result":{` + properties + `}`)
}

// set subscribes or unsubscribes, and returns the types that it affected.
func (s *session) set(types []string, on bool) []string {
	affected := []string{}
	for _, t := range types {
		if t == "serviceChange" || t == "alertingChange" || t == "contentChange" || t == "serviceGuideChange" {
			s.subscribed[t] = on
			affected = append(affected, t)
		}
	}
	return affected
}

func encode[T string | []string](v T) string {
	data, _ := json.Marshal(v) // strings always encode
	return string(data)
}
