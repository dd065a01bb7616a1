package evening

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/trigger/live"
)

// Times are positions in the evening's pictures, which stand still in a pause.
// Airings and time bases fall on whole seconds; cues, the viewer's acts and the
// looks at the screen each have their own fraction, so that no two coincide.
const (
	ms  = time.Millisecond
	sec = time.Second

	timeBasePeriod = 5 * sec
	pollPeriod     = 3 * sec
	samplePeriod   = 5 * sec
	approvalDelay  = 700 * ms
	directSpread   = 4 * sec
)

// An evening is a schedule and the household that watches it.
type evening struct {
	input   input
	mode    live.Mode
	latency time.Duration // of the table server
	asks    bool          // the viewer approves each application when asked
	airings []airing
	cues    []cue
}

// An input is how the receiver learns what is on.
type input string

const (
	captions     input = "captions"
	bareCaptions input = "captions with no time bases"
	polledACR    input = "request/response ACR"
	pushedACR    input = "event-driven ACR"
)

func (in input) acr() bool { return in == polledACR || in == pushedACR }

// A segment is a locator. The empty one is programming with no triggers.
type segment string

const directShow segment = "d.tv/direct"

var (
	shows = []segment{"a.tv/quiz", "b.tv/match", directShow}
	ads   = []segment{"x.tv/ad", "y.tv/ad"}
)

const (
	adLength = 20 * sec
	clearUp  = adLength + 10*ms // when an advertisement kills its application
)

// An airing is an unbroken stretch of one segment.
type airing struct {
	segment segment
	length  time.Duration
	resumes bool          // goes on from the segment's last airing, and not from 0
	lead    time.Duration // until the first time base in the captions
	lossy   bool          // two in three of the later time bases are lost
	spread  bool          // a pre-load with a long spread, or Direct Execution with a short one

	// The segment's TPT goes to version 2 at revised, unless that is 0. Its
	// server has the new one only after lag.
	revised, lag time.Duration

	act           act
	actAt, actFor time.Duration
}

// An act is something that the viewer does for a while.
type act string

const (
	pauses act = "pauses"
	denies act = "withdraws consent"
	blocks act = "blocks"
)

// A cue is an event that belongs to a moment of a segment.
type cue struct {
	segment segment
	at      time.Duration // Media Time
	event   int
	kill    bool
	route   route
	untimed bool            // its triggers have no t, and are sent at its moment
	sent    []time.Duration // when its triggers are sent, relative to at
	lasts   time.Duration   // to the AMT's endTime; 0 for none
	first   time.Duration   // the error in the time that is announced first, if any
	added   bool            // version 1 of the TPT lacks its event
}

// A route is how a cue is sent. "In band" is by the receiver's input.
type route string

const (
	inBand        route = "in band"
	byAMT         route = "AMT"
	byAMTAndBand  route = "AMT and in band"
	byIngestAMT   route = "the ACR server's AMT"
	byLive        route = "live"
	byHeldLive    route = "held live"
	byLiveAndBand route = "live and in band"
)

func (r route) amt() bool  { return r == byAMT || r == byAMTAndBand }
func (r route) band() bool { return r == inBand || r == byAMTAndBand || r == byLiveAndBand }
func (r route) live() bool { return r == byLive || r == byHeldLive || r == byLiveAndBand }

type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) seconds(least, most int) time.Duration {
	return time.Duration(least+d.IntN(most-least+1)) * sec
}

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

func newEvening(seed uint64) evening {
	d := dice{rand.New(rand.NewPCG(seed, 105))}
	e := evening{
		input:   pick(d, captions, captions, captions, captions, captions, bareCaptions, polledACR, pushedACR),
		mode:    pick(d, live.Streaming, live.LongPolling, live.ShortPolling),
		latency: pick(d, 0, 110*ms, 110*ms, 3100*ms),
		asks:    d.oneIn(5),
	}
	for want := 5 + d.IntN(6); len(e.airings) < want; {
		longer := e
		longer.airings = append(slices.Clone(e.airings), newAiring(d))
		if longer.valid() {
			e = longer
		}
	}
	for _, s := range slices.Concat(shows, ads) {
		if s != directShow {
			e.cues = append(e.cues, e.newCues(d, s)...)
		}
	}
	return e
}

func newAiring(d dice) airing {
	var a airing
	switch n := d.IntN(10); {
	case n == 0:
		return airing{length: pick(d, 65*sec, 65*sec, 90*sec, 20*time.Minute)}
	case n < 5:
		a = airing{segment: pick(d, ads...), length: adLength}
	default:
		a = airing{segment: pick(d, shows[0], pick(d, shows...), directShow, shows[0]), length: d.seconds(25, 100), resumes: !d.oneIn(4)}
	}
	a.lead, a.lossy, a.spread = pick(d, 0, d.seconds(1, 4)), d.oneIn(4), d.oneIn(4)
	seconds := int(a.length / sec)
	if a.segment != directShow && d.oneIn(4) {
		a.revised, a.lag = d.seconds(6, seconds/2), pick(d, 0, 5*sec, 20*sec, 60*sec)
	}
	if d.oneIn(3) {
		a.act, a.actAt, a.actFor = pick(d, pauses, pauses, denies, blocks), d.seconds(0, seconds-10)+600*ms, d.seconds(1, 8)
		if a.act == pauses {
			a.actFor = pick(d, 2*sec, 40*sec, 100*sec)
		}
	}
	return a
}

func (e evening) newCues(d dice, s segment) (cues []cue) {
	var length time.Duration
	for _, a := range e.layOut() {
		if a.segment == s {
			length = max(length, a.from+a.length)
		}
	}
	routes := []route{inBand, inBand, byAMT, byAMT, byAMTAndBand}
	if e.input.acr() {
		routes = append(routes, byIngestAMT, byIngestAMT)
	}
	routes = append(routes, pick(d, nil, nil, []route{byLive, byLiveAndBand, byLiveAndBand}, []route{byHeldLive, byHeldLive, byLive})...)
	needsTime := map[route]bool{
		byAMTAndBand:  true,
		byLiveAndBand: e.input.acr(),                       // the ACR server would give one twin a time
		byLive:        slices.Contains(routes, byHeldLive), // it waits behind the held triggers
	}
	for at := d.seconds(0, 4) + 250*ms; at < length; at += d.seconds(3, 9) {
		c := cue{segment: s, at: at, event: len(cues) + 1, kill: d.oneIn(6), route: pick(d, routes...)}
		switch {
		case e.input == bareCaptions:
			c.route, c.untimed, c.sent = inBand, true, []time.Duration{0}
		case c.route == byAMT || c.route == byIngestAMT:
			c.lasts = pick(d, 0, 2*sec, 15*sec)
		case !needsTime[c.route] && d.oneIn(3):
			c.untimed, c.sent = true, []time.Duration{0}
		default:
			// It is sent up to three times, and the last is late. Any may be lost.
			c.sent = slices.DeleteFunc([]time.Duration{-4100 * ms, -1100 * ms, 1200 * ms}, func(time.Duration) bool { return d.oneIn(3) })
		}
		if e.input == captions && c.route == inBand && !c.untimed {
			vary(d, &c, cues)
		}
		cues = append(cues, c)
	}
	if slices.Contains(ads, s) && length > 0 && e.input != bareCaptions {
		cues = append(cues, cue{segment: s, at: clearUp, event: len(cues) + 1, kill: true, route: byAMT})
	}
	return cues
}

// vary may make a timed cue in the captions a re-timed one, a new one of
// version 2, or a second use of the event before it.
func vary(d dice, c *cue, before []cue) {
	switch d.IntN(4) {
	case 0:
		c.first, c.sent = pick(d, -500*ms, 2*sec), []time.Duration{-4100 * ms, -1100 * ms}
	case 1:
		c.added = true
	case 2:
		if len(before) == 0 {
			return
		}
		if last := before[len(before)-1]; last.route == inBand && !last.untimed && !last.added {
			c.event, c.kill, c.sent = last.event, last.kill, []time.Duration{-1100 * ms}
		}
	}
}

// valid reports whether a receiver could make sense of the schedule. A segment
// that follows itself at once cannot be told from a jump in its Media Time.
func (e evening) valid() bool {
	revised := map[segment]bool{}
	for i, a := range e.airings {
		if i > 0 && a.segment == e.airings[i-1].segment {
			return false
		}
		if e.input == bareCaptions && (a.segment == directShow || a.revised > 0) {
			return false
		}
		if a.revised > 0 {
			if revised[a.segment] {
				return false
			}
			revised[a.segment] = true
		}
	}
	return len(e.airings) > 0
}

// A slot is an airing in its place in the evening.
type slot struct {
	airing
	start, end time.Duration
	from       time.Duration // the Media Time at start
	showing    int           // shared by an airing and those that resume it
	returns    bool          // no other segment has had triggers since its last airing
}

// when returns the position at which the slot has, or would have, a Media Time.
func (s slot) when(mediaTime time.Duration) time.Duration { return s.start + mediaTime - s.from }

func (s slot) holds(at time.Duration) bool { return s.start <= at && at < s.end }

// settled returns when the broadcaster starts to send what depends on Media
// Time. In a segment that returns it waits until a time base is out, since a
// receiver would go by the last airing's clock.
func (s slot) settled() time.Duration {
	if s.returns {
		return s.start + samplePeriod
	}
	return s.start
}

func (e evening) layOut() (slots []slot) {
	last := map[segment]slot{}
	var at time.Duration
	for i, a := range e.airings {
		s := slot{airing: a, start: at, end: at + a.length, showing: i}
		if before, ok := last[a.segment]; ok && a.resumes {
			s.from, s.showing = before.from+before.length, before.showing
		}
		s.returns = i >= 2 && e.airings[i-1].segment == "" && e.airings[i-2].segment == a.segment
		slots, last[a.segment], at = append(slots, s), s, s.end
	}
	return slots
}

// revision returns the position at which a segment goes to version 2, and its
// server's lag. The position is never if it does not.
func revision(slots []slot, of segment) (at, lag time.Duration) {
	for _, s := range slots {
		if s.segment == of && s.revised > 0 {
			return s.start + s.revised, s.lag
		}
	}
	return never, 0
}

const never = 1000 * time.Hour

// timeBases returns the positions of the slot's time bases that are not lost.
func (s slot) timeBases() (at []time.Duration) {
	for n, t := 0, s.start+s.lead; t < s.end; n, t = n+1, t+timeBasePeriod {
		if !s.lossy || n%3 == 0 {
			at = append(at, t)
		}
	}
	if s.revised > 0 {
		at = append(at, s.start+s.revised)
	}
	slices.Sort(at)
	return slices.Compact(at)
}

// sendings returns the positions at which a cue's triggers are sent in a slot.
func sendings(slots []slot, s slot, c cue) (at []time.Duration) {
	if revised, _ := revision(slots, c.segment); c.segment != s.segment || c.added && s.when(c.at) < revised {
		return nil
	}
	for _, offset := range c.sent {
		if t := s.when(c.at + offset); s.holds(t) && (t >= s.settled() || c.untimed && c.route != byHeldLive) {
			at = append(at, t)
		}
	}
	if c.first != 0 && len(at) < len(c.sent) {
		return nil // a wrong time is never sent without its correction
	}
	return at
}

func (e evening) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s; live by %v; tables take %v; the viewer is asked: %t\n", e.input, e.mode, e.latency, e.asks)
	for _, s := range e.layOut() {
		if s.segment == "" {
			fmt.Fprintf(&b, "  %v to %v: no triggers\n", s.start, s.end)
			continue
		}
		fmt.Fprintf(&b, "  %v to %v: %s from %v", s.start, s.end, s.segment, s.from)
		if s.revised > 0 {
			fmt.Fprintf(&b, ", version 2 at %v with a lag of %v", s.start+s.revised, s.lag)
		}
		if s.act != "" {
			fmt.Fprintf(&b, ", the viewer %s at %v for %v", s.act, s.start+s.actAt, s.actFor)
		}
		b.WriteString("\n")
	}
	for _, c := range e.cues {
		fmt.Fprintf(&b, "  %v\n", c)
	}
	return b.String()
}

func (c cue) action() string {
	if c.kill {
		return "kill"
	}
	return "exec"
}

func (c cue) String() string {
	text := fmt.Sprintf("%s %s 1.%d at Media Time %v (%s", c.segment, c.action(), c.event, c.at, c.route)
	if c.lasts > 0 {
		text += fmt.Sprintf(", for %v", c.lasts)
	}
	if c.untimed {
		text += ", untimed"
	}
	if c.added {
		text += ", new in version 2"
	}
	return text + ")"
}
