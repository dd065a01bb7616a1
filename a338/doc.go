// Package a338 is the vocabulary of ATSC A/338, the link between an ATSC 3.0
// receiver (the Primary Device, PD) and its Companion Devices (CD): device
// types, JSON-RPC method names, messages and error codes. It does no I/O.
//
// Firmware imports a338/pd and a companion imports a338/cd; both meet these
// types there. The messages are those of ATSC A/344 that A/338 Table 5.1 lists.
// They marshal to the form that the standard gives, and unmarshal also from the
// forms that receivers are known to send, such as a number in a string.
//
// A notification of a [MsgType] carries the same properties as the result of
// the matching query, so one type serves both:
//
//	Query                      Notification              Message
//	MethodQueryService         MsgServiceChange          Service
//	MethodQueryGuideURLs       MsgServiceGuideChange     GuideURLs
//	MethodQueryAlerting        MsgAlertingChange         Alerting
//	MethodQueryMediaTime       MsgMediaTimeChange        MediaTime
//	MethodQueryWallClock                                 WallClock
//	MethodQueryPlaybackState   MsgPlaybackStateChange    PlaybackStatus
//	MethodQueryPlaybackRate    MsgPlaybackRateChange     PlaybackRate
//
// A [Launch] says which application to start on a companion. The broadcaster
// application sends one with [MethodLaunch], to a device that
// [MethodQueryCompanions] listed.
package a338
