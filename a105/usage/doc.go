// Package usage records what a receiver shows and reports it to broadcasters,
// as ATSC A/105 9 describes. Nothing is recorded unless the application creates
// a [Recorder].
//
//	recorder, err := usage.NewRecorder(usage.RecorderConfig{Store: usage.DirStore(dir)})
//	defer recorder.Close()
//	go recorder.Follow(engine.Events(ctx), nil)
//
// [Recorder.Follow] records the channels and applications of an engine. For
// what the engine does not see, such as a second picture, standby or an NRT
// service, open a [Session] for each interval with [Recorder.Start].
//
// # Reports
//
// A report is a Consumption Data Message (CDM), here a [Message]. Each server
// is sent its own records once a week, or sooner if storage is 80% full. A
// record is erased when its server has acknowledged it, so a server whose answer
// is lost gets the record twice. [NewCollector] is the broadcaster's side.
//
// # Privacy
//
// A/105 9.2.4 has the receiver tell the viewer that usage is reported, and let
// them refuse each provider: see [Recorder.Providers] and [Recorder.SetOptOut].
//
// A server is sent only the time for which it was named, so an advertiser does not
// learn what was watched before its advertisement. A report does not identify the
// receiver, and no record is ever logged.
package usage
