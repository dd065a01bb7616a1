//go:build netns && linux

package netns

import (
	"bufio"
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
)

// playResumingPhone follows the service with every setting at its default, and
// resumes at each command.
func playResumingPhone(network discovery.Network, commands *bufio.Scanner) {
	var reporting sync.WaitGroup
	defer reporting.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), 3*patience)
	defer cancel()
	cfg := &cd.Config{Network: network}
	dev, err := cd.FindFirst(ctx, cfg)
	must(err)
	c, err := cd.Dial(ctx, dev, cfg)
	must(err)
	defer c.Close()
	services, err := c.Service(ctx)
	must(err)
	reporting.Go(func() {
		for uri := range services.All() {
			report("service", strings.TrimPrefix(uri, uriPrefix))
		}
	})
	for commands.Scan() {
		c.Resume()
	}
}

func TestResumeAfterANewAddress(t *testing.T) {
	t.Parallel()
	l, tv := newLAN(t), newHost(t, "tv", "tv")
	told, untold := newHost(t, "resuming phone", "told"), newHost(t, "resuming phone", "untold")
	for h, prefix := range map[*host]string{tv: "10.0.1.1/24", told: "10.0.1.2/24", untold: "10.0.1.3/24"} {
		l.plug(h, "eth0", prefix)
		h.tell("eth0")
	}
	tv.show("news")
	told.await("service", "news")
	untold.await("service", "news")

	told.renumber("10.0.1.8/24")
	untold.renumber("10.0.1.9/24")
	tv.show("film")
	start := time.Now()
	told.tell("resume")
	told.await("service", "film")
	t.Logf("with Resume: %v", time.Since(start))
	untold.reported("service", "news")
	untold.await("service", "film")
	t.Logf("without: %v", time.Since(start))
}
