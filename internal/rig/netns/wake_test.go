//go:build netns && linux

package netns

import (
	"syscall"
	"testing"
	"time"
)

// The phone's kernel acknowledges the alert, but the application never reads it.
func TestSuspendedAppIsLaunched(t *testing.T) {
	t.Parallel()
	for _, killedAfter := range []time.Duration{time.Second, 5 * time.Second} {
		t.Run("killed after "+killedAfter.String(), func(t *testing.T) {
			e := newEvening(t, current, current)
			app := e.register("any")
			app.signal(syscall.SIGSTOP)
			e.publish("flood")
			time.Sleep(killedAfter)
			app.kill()
			e.launchShows("any", "flood")
		})
	}
}

func TestAppKilledDuringDropoutIsLaunched(t *testing.T) {
	e := newEvening(t, current, current)
	app := e.register("any")
	e.cut("phone-eth0")
	e.publish("flood")
	app.kill()
	time.Sleep(6 * time.Second)
	e.heal("phone-eth0")
	e.launchShows("any", "flood")
}

func TestLaunchAcrossAddressFamilies(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ registers, returns string }{{"IPv6", "IPv6"}, {"IPv6", "IPv4"}, {"IPv4", "IPv6"}} {
		t.Run(c.registers+" then "+c.returns, func(t *testing.T) {
			e := newEvening(t, current, current)
			e.register(c.registers).stop()
			e.publish("flood", "fire")
			e.launchShows(c.returns, "flood", "fire")
		})
	}
}

func TestGuestAtTheOldAddressIsNotLaunched(t *testing.T) {
	e := newEvening(t, current, current)
	e.register("any").stop()
	e.phone.run("ip address delete 10.0.1.2/24 dev eth0")
	e.phone.run("ip address add 10.0.1.9/24 dev eth0")
	guest := e.join("guest", "10.0.1.2/24", "fe80::3/64").
		spawn("guest's launcher", current.program(t, "companion"), "launcher", guestUUID)
	time.Sleep(settling)
	e.publish("flood")
	e.launchShows("any", "flood")
	guest.reported("launch")
}

func TestKilledTVKnowsWhatIsConfirmedAndWhatIsOwed(t *testing.T) {
	e := newEvening(t, current, current)
	app := e.register("any")
	e.publish("confirmed")
	e.readAndClose(app, "confirmed")

	e.cut("phone-eth0")
	e.publish("flood", "fire")
	e.tv.kill()
	e.heal("phone-eth0")
	e.startTV(current)
	e.launchShows("any", "flood", "fire")

	// Nothing is owed now, even when the broadcast repeats its table.
	e.tv.kill()
	e.startTV(current)
	e.publish("fire")
	e.launchedInAll(1)
}
