// Package dvbcss joins a DVB or HbbTV receiver to its companion screens: they
// find it, learn what it presents, and keep in step with its picture.
//
// Discovery is that of ETSI TS 103 286-3. The TV lists a CSS-CII application in
// the UPnP Application Management service, and HbbTV terminals publish the same
// address through DIAL. That address leads to three protocols of TS 103 286-2,
// each with a package of its own:
//
//	cii        what is on, and where the other two are served
//	wallclock  a clock shared with the TV, with a bound on its error
//	timeline   where the TV is in the programme, by that clock
//
// This package puts them together. Trigger events (CSS-TE) are not implemented;
// only their URL is carried.
//
// # The TV
//
// Make a [TV], run it, and tell it what the player does:
//
//	tv, err := dvbcss.NewTV(dvbcss.Config{Name: "Living room", UUID: stored})
//	go tv.Run(ctx)
//	err = tv.SetContent(dvbcss.Content{ID: "dvb://233a.1004.1044"})
//	err = tv.SetTimeline(dvbcss.Timeline{Position: position, Speed: 1})
//
// To share a port with other protocols, mount it at [Prefix], announce
// [TV.Advertisements], and add [TV.HbbTV] to your DIAL applications. List the
// receiver's own applications in [Config.Apps], and companions can start and
// stop them.
//
// # The companion
//
// [Find], [FindFirst] and [Watch] look for TVs in both ways. [Dial] connects to
// one, and joins its content, its clock and a timeline. With [ClientConfig.Follow]
// it stays with the TV through a restart or a move, and [Companion.Status] tells
// of each. [LaunchHbbTV] starts an application on an HbbTV terminal, which a [TV]
// allows through [Config.LaunchHbbTV].
package dvbcss
