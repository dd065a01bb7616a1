package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/cache"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/a105/remoteui"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

// maxFile is the largest file that a command reads, in bytes.
const maxFile = 16 << 20

// A receiver stands in for firmware: commands tell it what the broadcast and
// the viewer do.
type receiver struct {
	url       string // of the host
	tv        *pd.Device
	candidate *cs2015.Server
	engine    *a105.Engine
	player    *player
	screens   *screen.Receiver
	pages     *remoteui.Server
	profile   *pdi.Profile
	cache     *cache.Cache
	desk      *desk
	dvb       *dvbcss.TV
	gate      *access.Gate // nil without -ask
	consent   question     // to an HbbTV launch
}

func (r *receiver) commands() console {
	return console{
		{"service URI", "set the current service", r.service},
		{"alert FILE", "publish an AEAT", r.alert},
		{"lls FILE", "take one LLS table, as the tuner gives it", r.lls},
		{"clear", "withdraw the alerts", r.clear},
		{"guide FILE...", "load guide fragments or delivery units", r.guide},
		{"clock RFC3339", "set the broadcast's time", r.clock},
		{"play", "start playing", r.enter(a338.Playing)},
		{"pause", "pause", r.enter(a338.Paused)},
		{"rate N", "set the speed; 1 is normal", r.rate},
		{"seek SECONDS", "set the position", r.seek},
		{"event SCHEME VALUE DATA", "send an event-stream event", r.event},
		{"channel MAJOR.MINOR", "change the channel", r.channel},
		{"tpt FILE", "load a TPT, as if from the broadcast", r.tpt},
		{"amt FILE", "load an AMT", r.amt},
		{"trigger TEXT", "take a trigger, as if from the captions", r.trigger(caption.TDOTrigger)},
		{"direct TEXT", "take a Direct Execution trigger", r.trigger(caption.DirectTrigger)},
		{"ts FILE", "play a transport stream's triggers until the channel changes; pause holds them", r.ts},
		{"appurl URL NAME", "set the AppURL service's values", r.appURL},
		{"allow DEVICE", "with -ask, admit a companion", r.answer((*access.Gate).Allow)},
		{"refuse DEVICE", "with -ask, refuse a companion and hang up on it", r.answer((*access.Gate).Revoke)},
		{"forget DEVICE", "with -ask, hang up on a companion and ask about it again", r.answer((*access.Gate).Forget)},
		{"launch yes|no", "with -ask, answer a companion that wants to start an HbbTV application", r.answerLaunch},
	}
}

func (r *receiver) service(args []string) error {
	if r.tv.Service() != args[0] {
		r.tv.App2App().Reset() // The old service's application has ended.
	}
	r.tv.SetService(args[0])
	return nil
}

func (r *receiver) alert(args []string) error {
	table, err := readFile(args[0])
	if err != nil {
		return err
	}
	return r.tv.PublishAlerts(table)
}

func (r *receiver) lls(args []string) error {
	table, err := readFile(args[0])
	if err != nil {
		return err
	}
	return r.tv.PublishLLS(table)
}

func (r *receiver) clock(args []string) error {
	now, err := time.Parse(time.RFC3339, args[0])
	if err != nil {
		return fmt.Errorf("the time %q is not like 2020-11-17T20:00:00Z", args[0])
	}
	r.tv.SetClock(now)
	return nil
}

func (r *receiver) clear([]string) error {
	r.tv.ClearAlerts()
	return nil
}

// guide takes one name that may hold spaces, or several that do not.
func (r *receiver) guide(args []string) error {
	names := args
	if _, err := os.Stat(args[0]); err != nil {
		names = strings.Fields(args[0])
	}
	var files [][]byte
	var unread []error
	for _, name := range names {
		if data, err := readFile(name); err != nil {
			unread = append(unread, err)
		} else {
			files = append(files, data)
		}
	}
	return errors.Join(append(unread, r.tv.LoadGuide(files...))...)
}

func (r *receiver) enter(state a338.PlaybackState) func([]string) error {
	return func([]string) error {
		mediaTime := r.engine.Pause
		if state == a338.Playing {
			mediaTime = r.engine.Resume
		}
		r.player.setPaused(state != a338.Playing)
		return errors.Join(mediaTime(), r.changePlayback(func(p *pd.Playback) { p.State = state }))
	}
}

func (r *receiver) rate(args []string) error {
	rate, err := strconv.ParseFloat(args[0], 64)
	if err != nil || rate == 0 {
		return fmt.Errorf("the rate %q is not a number other than 0", args[0])
	}
	return r.changePlayback(func(p *pd.Playback) { p.Rate = rate })
}

func (r *receiver) seek(args []string) error {
	const farthest = 1 << 32 // seconds; a time.Duration holds about twice that
	seconds, err := strconv.ParseFloat(args[0], 64)
	if inRange := seconds >= 0 && seconds <= farthest; err != nil || !inRange {
		return fmt.Errorf("the position %q is not a number of seconds from 0 to 2^32", args[0])
	}
	position := time.Duration(math.Round(seconds * float64(time.Second)))
	return r.changePlayback(func(p *pd.Playback) { p.Position = position })
}

func (r *receiver) changePlayback(change func(*pd.Playback)) error {
	p := r.tv.Playback()
	change(&p)
	return r.tv.SetPlayback(p)
}

func (r *receiver) event(args []string) error {
	return r.tv.PublishEvent(a338.Event{
		Scheme: args[0],
		Value:  args[1],
		Time:   r.tv.Playback().Position,
		Data:   []byte(args[2]),
	})
}

func readFile(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFile+1))
	if len(data) > maxFile {
		return nil, fmt.Errorf("%s is larger than %d bytes", name, maxFile)
	}
	return data, err
}
