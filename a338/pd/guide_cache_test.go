package pd

import (
	"fmt"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a338"
)

func TestGuideCacheIsBounded(t *testing.T) {
	for length, hosts := range map[int]int{1: 2 * maxCachedGuides, 1 << 20: 20} {
		e := &edition{urls: []a338.GuideURL{{Type: a338.GuideService, URL: "/" + strings.Repeat("a", length)}}}
		var c guideCache
		for i := range hosts {
			if _, err := c.encode(e, guideRequest{base: fmt.Sprint("http://192.0.2.1:", i)}); err != nil {
				t.Fatal(err)
			}
		}
		if kept := len(c.entries); kept == 0 || kept > maxCachedGuides || kept*length > maxCachedGuideBytes {
			t.Errorf("%d answers of %d bytes are kept", kept, length)
		}
	}
}
