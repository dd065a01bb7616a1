// Package dial serves and uses the application resources of DIAL, the
// protocol by which a second screen asks about, launches and stops the
// applications of a TV.
//
// A client searches for [SearchTarget] and fetches the device's description,
// which comes with an Application-URL; package discovery does both. Each
// application is a resource under that URL:
//
//	GET    /apps/Name            its [Info]      [Client.Query]
//	POST   /apps/Name            launch it       [Client.Launch]
//	DELETE /apps/Name/run        stop it         [Client.Stop]
//	POST   /apps/Name/run/hide   hide it         [Client.Hide]
//	POST   /apps/Name/dial_data  set its [Data]  the application; see [DataURL]
//
// A device gives its applications to [NewHandler]. Standards that build on
// DIAL, such as ATSC A/338 and HbbTV, publish their endpoints in the [Data] of
// an application that is always running.
package dial
