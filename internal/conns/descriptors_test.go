package conns

import "testing"

func TestSharesLeaveDescriptorsToSpare(t *testing.T) {
	for _, n := range []int{256, 1024, 4096, 4097, 8192, 16384, roomyDescriptors} {
		used := HTTP.within(n) + Companions.within(n) + Companions15.within(n) + AppToApp.within(n) +
			2*DVB.within(n) + TwoWay.within(n) + 3*ProxyRequests.within(n) + 8*Subscribers.within(n)
		if used > n-n/12 {
			t.Errorf("the endpoints may take %d of %d descriptors", used, n)
		}
	}
	if tight, roomy := Companions.within(4096), Companions.within(roomyDescriptors); tight < 1000 || roomy != 2048 {
		t.Errorf("there is room for %d and %d companions", tight, roomy)
	}
}
