package ssdp

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"time"
)

const (
	// replyDelay bounds the random wait before replies. It is well within the
	// least MX there is, one second, so a search's own MX is never used.
	replyDelay = 50 * time.Millisecond

	// maxPending is how many searches an advertiser holds during that wait.
	maxPending = 1024

	dateLayout = "Mon, 02 Jan 2006 15:04:05 GMT"
)

// A question is a search that awaits its replies.
type question struct {
	target string
	from   netip.AddrPort
	via    *link
}

// hear queues a search that one of the advertisements answers.
func (a *advertiser) hear(d datagram) (dropped string) {
	answers := func(ad Advertisement) bool { _, ok := ad.answering(d.Type); return ok }
	if d.Kind != KindSearch || !slices.ContainsFunc(a.ads, answers) {
		return ""
	}
	via := a.linkTo(d)
	switch {
	case d.From.Addr().IsMulticast():
		return "ssdp: search dropped: its sender is a multicast address"
	case via == nil:
		return "ssdp: search dropped: the server does not listen on that network"
	case len(a.pending) >= maxPending:
		return "ssdp: search dropped: too many are waiting"
	}
	if a.pending == nil {
		a.pending = make(map[question]bool)
		a.asked.raise()
	}
	a.pending[question{strings.Clone(d.Type), d.From, via}] = true
	return ""
}

// linkTo picks the address to give d's sender: one in its own subnet if there
// is one, and a preferred one among equals.
func (a *advertiser) linkTo(d datagram) *link {
	var best *link
	bestRank := -1
	for _, l := range d.links {
		rank := 0
		if l.prefix.Contains(bare(d.From.Addr())) {
			rank += 2
		}
		if l.preferred {
			rank++
		}
		if rank > bestRank && a.at.reaches(l) {
			best, bestRank = l, rank
		}
	}
	return best
}

// answer replies to every pending search.
func (a *advertiser) answer(ctx context.Context) {
	a.node.mu.Lock()
	pending := a.pending
	a.pending = nil
	a.node.mu.Unlock()
	for q := range pending {
		for _, ad := range a.ads {
			if ad, ok := ad.answering(q.target); ok && ctx.Err() == nil {
				a.node.send(q.via, a.reply(ad, q.via.prefix.Addr()), q.from)
			}
		}
	}
}

// answering returns ad as it answers a search for target, if it does. A search
// for an earlier version is answered in that version (UPnP Device Architecture
// 1.1, Discovery).
func (ad Advertisement) answering(target string) (Advertisement, bool) {
	if !satisfies(ad.Type, target) {
		return ad, slices.ContainsFunc(ad.AlsoAnswers, func(t string) bool { return satisfies(t, target) })
	}
	_, have := splitVersion(ad.Type)
	if _, want := splitVersion(target); want != have && want != (version{}) {
		if device, ok := strings.CutSuffix(ad.USN, ad.Type); ok {
			ad.USN = device + target
		}
		ad.Type = target
	}
	return ad, true
}

func (a *advertiser) reply(ad Advertisement, local netip.Addr) Message {
	m := a.notification(KindResponse, ad, local)
	m.Host, m.DevName = ad.Header.Get("HOST"), ad.DevName
	if m.Header.Get("DATE") == "" {
		m.Header = append(m.Header, Field{"DATE", time.Now().UTC().Format(dateLayout)})
	}
	return m
}
