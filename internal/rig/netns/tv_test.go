//go:build netns && linux

package netns

import (
	"bufio"
	"context"
	"fmt"
	"sync"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss"
)

const (
	uriPrefix = "tag:example.com,2026:"
	alertXML  = `<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">` +
		`<AEA aeaId=%q issuer="test" audience="public" aeaType="alert" priority="4"/></AEAT>`
)

// playTV serves all three standards. Each command is the name of a programme,
// which it makes known by every one of them.
func playTV(network discovery.Network, commands *bufio.Scanner) {
	primary, err := pd.New(pd.Config{Network: network})
	must(err)
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	receiver, err := screen.NewReceiver(engine, screen.Config{Network: network})
	must(err)
	dvb, err := dvbcss.NewTV(dvbcss.Config{Network: network})
	must(err)

	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	for _, run := range []func(context.Context) error{primary.Run, receiver.Run, dvb.Run} {
		running.Go(func() { must(run(ctx)) })
	}
	for commands.Scan() {
		programme := commands.Text()
		primary.SetService(uriPrefix + programme)
		must(primary.PublishAlerts(fmt.Appendf(nil, alertXML, programme)))
		must(receiver.SetAppURL("http://tv.example/", programme))
		must(dvb.SetContent(dvbcss.Content{ID: uriPrefix + programme}))
		must(dvb.SetTimeline(dvbcss.Timeline{Speed: 1}))
		report("showing", programme)
	}
}
