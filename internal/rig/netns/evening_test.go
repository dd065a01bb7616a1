//go:build netns && linux

package netns

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

const (
	ownerUUID = "00000000-0000-4000-8000-000000000001"
	guestUUID = "00000000-0000-4000-8000-000000000002"
	launchURL = "alerts://show"

	// settling is long enough for a TV to hear of a launcher, to store what has
	// changed, or to make a launch that is not due.
	settling = 3 * time.Second
)

// An evening is a TV and a phone on one network, each with an IPv4 and an IPv6
// link-local address. Their programs are processes that come and go.
type evening struct {
	lan
	tvMachine, phone *host
	tv, launcher     *host
	state            string  // the TV's folder
	phoneVersion     version // of the launcher and the application
}

// newEvening starts the TV and the phone's launcher.
func newEvening(t *testing.T, tv, phone version) *evening {
	t.Helper()
	t.Parallel()
	e := &evening{lan: newLAN(t), state: t.TempDir(), phoneVersion: phone}
	e.tvMachine = e.join("tv", "10.0.1.1/24", "fe80::1/64")
	e.phone = e.join("phone", "10.0.1.2/24", "fe80::2/64")
	e.launcher = e.phone.spawn("launcher", phone.program(t, "companion"), "launcher", ownerUUID)
	e.startTV(tv)
	return e
}

// join plugs in a machine on which nothing runs yet.
func (e *evening) join(name, ipv4, ipv6 string) *host {
	e.t.Helper()
	h := newHost(e.t, "machine", name)
	h.run("ip link set dev lo up")
	e.plug(h, "eth0", ipv4, ipv6+" nodad")
	return h
}

func (e *evening) startTV(v version) {
	e.t.Helper()
	e.tv = e.tvMachine.spawn("tv", v.program(e.t, "pd"), "-iface", "eth0", "-state", e.state)
	e.tv.needsSignal = true
	e.tv.awaitCount("ready", 1)
}

// publish gives the TV a table for each alert, in turn.
func (e *evening) publish(alerts ...string) {
	e.t.Helper()
	for _, id := range alerts {
		file := filepath.Join(e.t.TempDir(), "aeat.xml")
		check(e.t, os.WriteFile(file, fmt.Appendf(nil, alertXML, id), 0o600))
		done := len(e.tv.history("ok"))
		e.tv.tell("alert", file)
		e.tv.awaitCount("ok", done+1)
	}
}

// openApp starts the application, which finds the TV by the family and registers.
func (e *evening) openApp(family string) *host {
	e.t.Helper()
	app := e.phone.spawn("app", e.phoneVersion.program(e.t, "companion"), "app", family)
	app.await("registered", "true")
	if family == "IPv6" {
		app.reported("tv", "fe80::1%eth0")
	} else {
		app.reported("tv", "10.0.1.1")
	}
	return app
}

// register opens the application, and leaves it open until the TV has settled.
func (e *evening) register(family string) *host {
	e.t.Helper()
	app := e.openApp(family)
	time.Sleep(settling)
	return app
}

// cancel ends the registration from a new process.
func (e *evening) cancel(family string) {
	e.t.Helper()
	app := e.phone.spawn("app", e.phoneVersion.program(e.t, "companion"), "cancel", family)
	app.await("registered", "false")
	app.stop()
}

// launchShows waits for the phone's first launch and opens the application, as
// the phone's system would. That must show exactly these alerts, and not be
// launched again when its user closes it.
func (e *evening) launchShows(family string, alerts ...string) {
	e.t.Helper()
	e.launcher.awaitCount("launch", 1)
	e.readAndClose(e.openApp(family), alerts...)
	e.launchedInAll(1)
}

// readAndClose closes the application once it has shown exactly these alerts.
func (e *evening) readAndClose(app *host, alerts ...string) {
	e.t.Helper()
	app.await("alert", alerts[len(alerts)-1])
	time.Sleep(settling)
	app.stop()
	app.reported("alert", alerts...)
}

func (e *evening) launchedInAll(times int) {
	e.t.Helper()
	time.Sleep(settling)
	e.launcher.reported("launch", slices.Repeat([]string{launchURL}, times)...)
}
