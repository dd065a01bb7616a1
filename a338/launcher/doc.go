// Package launcher lets a TV start an application on a phone or tablet
// (ATSC A/338 5.2.1, 5.3.3 to 5.3.5 and 5.8). It has both ends.
//
// # On the companion
//
// A [Launcher] advertises the device and takes launch requests. Anyone on the
// network can send one, so it checks each payload and then leaves the decision,
// and the launch itself, to [Config.Consent]:
//
//	l, err := launcher.New(launcher.Config{
//		Name: "Kitchen tablet",
//		Consent: func(ctx context.Context, r launcher.Request) error {
//			if !userAgrees(ctx, r) {
//				return a338.ErrLaunchBlocked
//			}
//			return open(r.Launch)
//		},
//	})
//	...
//	err = l.Run(ctx)
//
// # On the TV
//
// A [Manager] tracks launchers as they come, go and restart, and asks them to
// launch. The Device of a338/pd has one built in. A receiver with an A/344
// server of its own adds the broadcaster application's two methods to it with
// [Manager.Register].
//
// # On the wire
//
// The manager posts an [a338.Launch] to the Application-URL that comes with the
// launcher's description. A/338 does not define the answer. These are used:
//
//	2xx                          launched
//	403 with {"code": -202}      a338.ErrLaunchBlocked
//	any other 403                a338.ErrLaunchRejected
//	410, or no answer possible   a338.ErrLauncherGone
//	anything else                a338.ErrLaunchFailed
package launcher
