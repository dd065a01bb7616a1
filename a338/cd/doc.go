// Package cd is the Companion Device of ATSC A/338: it finds a TV, connects to
// it, and follows its service, playback and emergency alerts.
//
//	dev, err := cd.FindFirst(ctx, nil)
//	...
//	c, err := cd.Dial(ctx, dev, nil)
//	...
//	defer c.Close()
//	active, err := c.ActiveAlerts(ctx)
//	...
//	for alerts := range active.All() {
//		show(alerts) // in place of the last; it may be empty
//	}
//
// # Finding
//
// [FindFirst] waits for a TV, [Find] lists those present so that the user can
// choose, [Watch] keeps such a list up to date, and [Describe] skips the search
// when the location is known. Some tuners advertise themselves and offer no
// endpoint; Find lists them with [ErrNoEndpoint].
//
// # Streams
//
// A stream is subscribed when the method that opens it returns, and lives until
// it is closed, its context ends or the client is closed. Any number may follow
// the same thing; the TV is told to stop when the last is gone. A type that the
// TV does not offer is an error that matches [ErrNotGranted]. Some TVs answer
// queries about playback and the guide, yet announce neither; [Config.Poll] lets
// the streams ask instead.
//
// A stream of state (service, guide, playback, active alerts) starts with the
// current value, if the TV will give one, and a slow reader gets only the latest.
// A stream of events (alert tables, event streams, raw notifications, status)
// drops nothing: if its reader falls too far behind, it ends with [ErrOverflow].
//
// # Alerts
//
// [Client.ActiveAlerts] gives the alerts to show now, and a new list whenever one
// starts, is updated or cancelled, leaves the air or expires. [Client.Alerts]
// gives the tables themselves.
//
// Some TVs announce only what is new. When an announcement leaves out a known
// alert, the client asks the TV whether that is gone, and keeps it if there is
// no answer within a second. It also asks such a TV each minute while it has
// alerts. A TV that comes back with no table may have restarted, so it has a
// minute to hear the broadcast again before its alerts count as withdrawn.
//
// # Automatic launch
//
// With [Config.Launch], opening a stream of alerts also asks the TV to start the
// application when an alert finds it closed; package launcher is the part that
// stays running on the phone. The launched application dials and opens its
// streams as usual, and gets what the TV held for it first.
//
// This SDK's TV counts a table as delivered when the application takes it from a
// stream, so keep reading: a table left unread launches the application.
//
// # The guide, media and other applications
//
// [Client.NowNext] tells what is on, and [Client.Lineup] follows it.
// [Client.Guide] fetches the whole guide. [Client.OpenMedia] reads a file that an
// alert names. [Client.DialApp] reaches the broadcaster's application on the TV.
//
// # Encryption
//
// A TV that speaks TLS is found and dialled like any other, once it is trusted.
// Have the user confirm the pin from [discovery.FetchPin], and set
// [Config.HTTPClient] to [discovery.Pin.HTTPClient]. Every connection of the
// client then goes to the holder of that key, or fails.
//
// # Reconnection
//
// When the connection breaks or goes silent, the [Client] redials with back-off
// and searches for the TV, in case its address or port has changed. Streams stay
// open, are subscribed again and catch up with the current state; events sent in
// between are missed, and [Client.Status] tells of the gap. Meanwhile, calls and
// new streams fail at once with [ErrDisconnected]. Calls work again before any
// stream delivers again. A TV that turns the client away is still tried, and the
// status says so.
package cd
