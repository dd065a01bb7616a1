package conns

// A Share is an endpoint's part of the process's file descriptors. Hosts give
// way to each other only at an endpoint's limit, so the limits of all endpoints
// together must be reached before the descriptors run out.
type Share struct {
	tight, roomy int // connections at each of the descriptor limits below
}

const (
	tightDescriptors = 4096
	roomyDescriptors = 20000
)

// The shares of a receiver that serves every standard.
var (
	HTTP          = Share{512, 2048}
	Companions    = Share{1280, 2048} // A/338
	Companions15  = Share{128, 4096}  // its 2015 edition
	AppToApp      = Share{128, 256}
	DVB           = Share{128, 256} // for each of CII and timelines
	TwoWay        = Share{128, 256}
	ProxyRequests = Share{64, 256}   // each stands for two connections in and one out
	Subscribers   = Share{128, 1024} // for each of up to eight UPnP services
)

// Limit returns the endpoint's default limit in this process.
func (s Share) Limit() int { return s.within(descriptorLimit()) }

func (s Share) within(descriptors int) int {
	if descriptors <= tightDescriptors {
		return max(s.tight*descriptors/tightDescriptors, 2)
	}
	return s.tight + (s.roomy-s.tight)*(descriptors-tightDescriptors)/(roomyDescriptors-tightDescriptors)
}
