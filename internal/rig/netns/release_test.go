//go:build netns && linux

package netns

import "testing"

// These tests keep to IPv4, since the release knows a phone by one address.

func TestReleasedCompanionWithCurrentTV(t *testing.T) {
	registerLaunchCancel(newEvening(t, current, released))
}

func TestCurrentCompanionWithReleasedTV(t *testing.T) {
	registerLaunchCancel(newEvening(t, released, current))
}

func registerLaunchCancel(e *evening) {
	app := e.register("IPv4")
	e.publish("wind", "rain", "hail")
	e.readAndClose(app, "wind", "rain", "hail")
	e.launchedInAll(0)

	e.publish("flood", "fire")
	e.launchShows("IPv4", "flood", "fire")

	e.cancel("IPv4")
	e.publish("snow")
	e.launchedInAll(1)
}

func TestStateOfReleasedTVStillLaunches(t *testing.T) {
	t.Parallel()
	for name, phone := range map[string]version{"released companion": released, "current companion": current} {
		t.Run(name, func(t *testing.T) {
			e := newEvening(t, released, phone)
			e.register("IPv4").stop()
			e.tv.stop()
			e.startTV(current)
			e.publish("flood")
			e.launchShows("IPv4", "flood")
		})
	}
}
