// Package tables acquires and keeps the tables of a channel's segments, by
// locator, for the engine of package a105.
//
// The engine shows a [Cache] each trigger with [Cache.Want], names the segment
// on air with [Cache.SetCurrent], and hands it broadcast tables with
// [Cache.Put]. The cache decides what to fetch and when: after a trigger's
// spread or for its version (A/105 6.2.3), at a TPT's updatingTime and
// expireDate (6.3), ahead of time for a UrlList (6.5.2.3), and again after a
// failure or while the server lags behind the triggers.
//
// The cache never calls the engine, and only [Cache.Close] blocks. The engine
// waits on [Cache.Ready] and then calls [Cache.Take]. If it calls Take and
// [Cache.Reset] under one lock of its own, it never sees a result that belongs
// to the previous channel.
package tables
