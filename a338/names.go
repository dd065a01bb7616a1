package a338

// SSDP device types (A/338 5.3.2 and 5.3.3).
const (
	PrimaryDeviceType   = "urn:schemas-atsc.org:device:primaryDevice:1.0"
	CompanionDeviceType = "urn:schemas-atsc.org:device:companionDevice:1.0"
)

// The DIAL application that publishes a PD's endpoints, and the names of its
// additional data (A/338 5.3.1.3).
const (
	AppName        = "ATSC"
	DataWSURL      = "X_ATSC_WSURL"
	DataApp2AppURL = "X_ATSC_App2AppURL"
	DataUserAgent  = "X_ATSC_UserAgent"
)

// Methods that a companion calls (A/338 Table 5.1).
const (
	MethodSubscribe          = "org.atsc.subscribe"
	MethodUnsubscribe        = "org.atsc.unsubscribe"
	MethodQueryService       = "org.atsc.query.service"
	MethodQueryGuideURLs     = "org.atsc.query.serviceGuideUrls"
	MethodQueryAlerting      = "org.atsc.query.alerting"
	MethodQueryMediaTime     = "org.atsc.query.rmpMediaTime"
	MethodQueryWallClock     = "org.atsc.query.rmpWallClockTime"
	MethodQueryPlaybackState = "org.atsc.query.rmpPlaybackState"
	MethodQueryPlaybackRate  = "org.atsc.query.rmpPlaybackRate"
	MethodEventSubscribe     = "org.atsc.eventStream.subscribe"
	MethodEventUnsubscribe   = "org.atsc.eventStream.unsubscribe"
)

// Notifications that a PD sends.
const (
	MethodNotify = "org.atsc.notify"            // its params are a Notification
	MethodEvent  = "org.atsc.eventStream.event" // its params are an Event
)

// A MsgType names a kind of notification. The set is open: A/344 has more, and
// a receiver may add its own.
type MsgType string

// The notification types that every PD supports (A/338 Table 5.1).
const (
	MsgServiceChange       MsgType = "serviceChange"
	MsgServiceGuideChange  MsgType = "serviceGuideChange"
	MsgAlertingChange      MsgType = "alertingChange"
	MsgMediaTimeChange     MsgType = "rmpMediaTimeChange"
	MsgPlaybackStateChange MsgType = "rmpPlaybackStateChange"
	MsgPlaybackRateChange  MsgType = "rmpPlaybackRateChange"
)

// MsgAll stands, in a [Subscription], for every type that the PD supports.
const MsgAll MsgType = "All"
