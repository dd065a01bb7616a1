// Package cache has a broadcaster's applications ready before their triggers come
// (A/105 4.1, 5 and 6.3). One [Cache] serves the receiver's browser and the
// phones' proxy. It is in memory, and starts empty.
//
// When a TPT arrives, the cache waits out a random share of each application's
// diffusion. It then fetches the application's files and its content items, but
// not real-time feeds. It holds these whatever their server says about caching,
// so that the application starts with its server gone. They are checked with the
// server when another TPT names them, except for the files of an application with
// the same globalID, appVersion and URLs.
//
// A running application keeps the version that it was launched in. A new version
// is fetched meanwhile, for its next launch.
//
// Applications may fill three quarters of the cache. One that is past its
// expireDate is dropped. To make room, those of other segments go first, the
// rarest by frequencyOfUse before the rest. One that is running never goes.
//
// Any other file is kept in the room that is left, by the rules of RFC 9111 for a
// shared cache. Cookies and credentials pass in neither direction.
package cache
