package childtv

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss"
)

const (
	services   = 50
	programmes = 48         // a day
	ntpToUnix  = 2208988800 // seconds
)

// Service returns the globalServiceID of one of the guide's services.
func Service(n int) string { return fmt.Sprintf("tag:example.com,2026:%d", n) }

// serve prints the receiver's address, and serves until standard input ends.
func serve(days int) (err error) {
	host, err := discovery.NewHost(discovery.HostConfig{Network: discovery.Network{Interfaces: []string{"lo"}}})
	if err != nil {
		return err
	}
	engine := a105.New(a105.Config{})
	defer func() { err = errors.Join(err, host.Close(), engine.Close()) }()
	device, err := pd.New(pd.Config{Host: host})
	if err != nil {
		return err
	}
	cs2015.NewServer(device, cs2015.Config{NoMulticast: true})
	if _, err := screen.NewReceiver(engine, screen.Config{Host: host}); err != nil {
		return err
	}
	if _, err := dvbcss.NewTV(dvbcss.Config{Host: host}); err != nil {
		return err
	}
	device.SetService(Service(0))
	for day := range days {
		if err := device.LoadGuide(guideOfDay(day)...); err != nil {
			return err
		}
	}
	if err := host.Start(); err != nil {
		return err
	}
	const resetPeak = "5" // see proc(5)
	if err := os.WriteFile("/proc/self/clear_refs", []byte(resetPeak), 0); err != nil {
		return err
	}
	fmt.Println(host.Addr())
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

func guideOfDay(day int) (fragments [][]byte) {
	midnight := time.Now().Truncate(24*time.Hour).AddDate(0, 0, day).Unix() + ntpToUnix
	for s := range services {
		fragments = append(fragments, fmt.Appendf(nil,
			`<Service id="s%[1]d" version="1" globalServiceID="%s"><Name text="Channel %[1]d"/></Service>`, s, Service(s)))
		schedule := fmt.Appendf(nil, `<Schedule id="s%[1]d-%d" version="1"><ServiceReference idRef="s%[1]d"/>`, s, day)
		for p := range int64(programmes) {
			id := fmt.Sprintf("c%d-%d-%d", s, day, p)
			fragments = append(fragments, fmt.Appendf(nil, `<Content id="%s" version="1"><ServiceReference idRef="s%d"/>`+
				`<Name xml:lang="en" text="Evening News"/><Description xml:lang="en" text="The day's events, and the weather."/></Content>`, id, s))
			schedule = fmt.Appendf(schedule,
				`<ContentReference idRef="%s"><PresentationWindow startTime="%d" duration="1800"/></ContentReference>`, id, midnight+1800*p)
		}
		fragments = append(fragments, append(schedule, "</Schedule>"...))
	}
	return fragments
}
