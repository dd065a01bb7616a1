package screen

// DeviceType is the UPnP type of an ATSC 2.0 receiver (A/105 13.5.1).
const DeviceType = "urn:atsc.org:device:atsc2.0rcvr"

// CompanionLocation is the SSDP header in which a device names a description for
// second-screen services, beside the one in LOCATION (US 8,887,223). This package's
// searches prefer it. For other devices, such as a phone that offers Remote UI, send
// it in ssdp.Advertisement.Locations and read it by discovery.Config.LocationHeader.
const CompanionLocation = "X-ATSC-COMPANION-LOCATION"

// The types of the receiver's services (A/105 Table 13.1).
const (
	TriggerService = "urn:atsc.org:service:atsc2.0trig:1"
	TwoWayService  = "urn:atsc.org:service:atsc2.0twcomm:1"
	AppURLService  = "urn:atsc.org:service:atsc2.0urls:1"
	ProxyService   = "urn:atsc.org:service:atsc2.0hps:1"
)

const (
	triggerServiceID = "urn:atsc.org:serviceId:atsc2.0trig1"
	twoWayServiceID  = "urn:atsc.org:serviceId:atsc2.0twcomm1"
	appURLServiceID  = "urn:atsc.org:serviceId:atsc2.0urls1"
	proxyServiceID   = "urn:atsc.org:serviceId:atsc2.0hps1"
)

// The actions (A/105 13.5.2.3, 13.5.4, 13.5.5), and the SDK's own.
const (
	actionLatestUnfiltered = "GetLatestUnfilteredTrigger"
	actionLatestFiltered   = "GetLatestFilteredTrigger"
	actionAppURL           = "GetAppURL"
	actionProxyURL         = "GetProxyURL"
	actionHistory          = "X_GetTriggerHistory"
)

// The state variables (A/105 Tables 13.4, 13.8, 13.9, 13.12).
const (
	varLatestUnfiltered  = "LatestUnfilteredTrigger"
	varLatestFiltered    = "LatestFilteredTrigger"
	varUnfilteredTime    = "UnfilteredTriggerDeliveryTime"
	varFilteredTime      = "FilteredTriggerDeliveryTime"
	varConnectionAddress = "ConnectionAddress"
	varStatus            = "Status"
	varAppURL            = "AppURL"
	varAppName           = "AppName"
	varProxyServerURL    = "ProxyServerURL"
)
