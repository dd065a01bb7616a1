package cd_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/internal/fieldtv"
)

func TestFieldReceiverIsPolledIfTheUserAllows(t *testing.T) {
	t.Parallel()
	tv := fieldtv.Start(t)
	tv.WithholdGuideChanges()
	dev := cd.Device{WSURL: tv.WSURL}
	c := dial(t, dev, &cd.Config{Poll: 10 * time.Millisecond})
	_, err := c.MediaTime(t.Context())
	wantError(t, err, cd.ErrNotGranted) // It does not answer the query yet.

	tv.SetPlayback(0, 1, 5)
	tv.SetGuide("/a")
	_, err = dial(t, dev, nil).MediaTime(t.Context())
	wantError(t, err, cd.ErrNotGranted)

	state, rate, position := get(t, c.PlaybackState), get(t, c.PlaybackRate), get(t, c.MediaTime)
	equal(t, guideURLs(get(t, get(t, c.GuideURLs).Next)), "/a")
	equal(t, get(t, state.Next), a338.Playing)
	equal(t, get(t, rate.Next), 1.0)
	equal(t, get(t, position.Next).Current, 5*time.Second)
	tv.SetPlayback(1, 2, 90)
	equal(t, get(t, state.Next), a338.Paused)
	equal(t, get(t, rate.Next), 2.0)
	equal(t, get(t, position.Next).Current, 90*time.Second)
}

func TestPollingKeepsToItsRate(t *testing.T) {
	const queryRate, queryGuide = "org.atsc.query.rmpPlaybackRate", "org.atsc.query.serviceGuideUrls"
	inBubble(t, func(t *testing.T, tv *scriptedTV) {
		count := func(method string) (n int) {
			synctest.Wait()
			for len(tv.requests) > 0 {
				if strings.HasPrefix(<-tv.requests, method) {
					n++
				}
			}
			return n
		}
		inAMinute := func(method string) int {
			count(method)
			time.Sleep(time.Minute)
			return count(method)
		}
		tv.on(queryRate, result(`{"playbackRate":1}`))
		tv.on(queryGuide, result(`{"urlList":[{"sgUrl":"/a"}]}`))
		c := tv.dial(&cd.Config{Poll: 2 * time.Second})
		granted := lasting(t, c.PlaybackRate)
		equal(t, inAMinute(queryRate), 0)
		granted.Close()

		tv.on(subscribe, result(`{"msgType":[]}`))
		rate, guide := lasting(t, c.PlaybackRate), lasting(t, c.GuideURLs)
		equal(t, guideURLs(get(t, guide.Next)), "/a")
		equal(t, inAMinute(queryRate), 30)
		equal(t, inAMinute(queryGuide), 2)
		tv.on(queryGuide, result(`{"urlList":[{"sgUrl":"/b"}]}`))
		urls, err := guide.Next(t.Context())
		check(t, err)
		equal(t, guideURLs(urls), "/b") // and not "/a" again

		rate.Close()
		equal(t, inAMinute(queryRate), 0)
	})
}
