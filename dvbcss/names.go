package dvbcss

// The names by which TS 103 286-3 finds a TV.
const (
	// ServiceType is the UPnP service that lists a TV's applications, and the
	// SSDP target to search for.
	ServiceType = "urn:schemas-upnp-org:service:ApplicationManagement:1"

	// CIIProtocolName is the matchingProtocolName of the CSS-CII application.
	CIIProtocolName = "CSS-CII.TVDevice.CSS.DVB.org_v1"
)

// The names by which HbbTV publishes the same endpoint over DIAL.
const (
	// HbbTVAppName is the name of the DIAL application.
	HbbTVAppName = "HbbTV"

	hbbtvNamespace  = "urn:hbbtv:HbbTVCompanionScreen:2014"
	hbbtvSyncURL    = "X_HbbTV_InterDevSyncURL"
	hbbtvApp2AppURL = "X_HbbTV_App2AppURL"
	hbbtvUserAgent  = "X_HbbTV_UserAgent"
)

const (
	// fieldProtocolName is the field of GetAppIDList that holds CIIProtocolName.
	fieldProtocolName = "matchingProtocolName"

	// protocolWebSocket is spelt as TS 103 286-3 clause 5 spells it.
	protocolWebSocket = "Websocket"
)
