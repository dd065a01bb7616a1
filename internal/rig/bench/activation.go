package main

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

const (
	activations = 200 // in a round

	// activationGap lets everything fall idle between two activations, as it
	// would in a programme.
	activationGap = 7 * time.Millisecond

	// firstActivation comes after the 100 ms for which a UPnP device holds back
	// a new subscriber's events.
	firstActivation = 200 * time.Millisecond
)

func init() {
	register(benchmark{
		name:   "activation",
		about:  "from an activation's Media Time to the phone, on loopback",
		rounds: 5,
		contenders: []contender{
			simple("A/338", throughEngine(phoneByA338)),
			simple("UPnP", throughEngine(phoneByUPnP)),
			simple("timer and TCP", timerAndTCP),
		},
		targets: []target{atMost("A/338", "p99 ms", 5), atMost("UPnP", "p99 ms", 10)},
	})
}

// activationTime returns the Media Time of a round's nth activation.
func activationTime(n int) time.Duration {
	return firstActivation + time.Duration(n)*activationGap
}

// activationData returns the data of a round's nth activation.
func activationData(n int) string { return fmt.Sprintf("%04d", n) }

// A phone waits for the next activation and returns its data.
type phone func() ([]byte, error)

// lateness times a round's activations, whose Media Time was zero at start. One
// that is early or out of order is an error, since a median would hide it.
func lateness(start time.Time, next phone) (figures, error) {
	late := make([]float64, activations)
	for n := range late {
		data, err := next()
		d := time.Since(start) - activationTime(n)
		switch {
		case err != nil:
			return nil, err
		case string(data) != activationData(n):
			return nil, fmt.Errorf("activation %d has the data %q", n, data)
		case d < 0:
			return nil, fmt.Errorf("activation %d came %v early", n, -d)
		}
		late[n] = d.Seconds() * 1e3
	}
	slices.Sort(late)
	percentile := func(p int) float64 { return late[(len(late)*p+99)/100-1] }
	return figures{"min ms": late[0], "p50 ms": percentile(50), "p99 ms": percentile(99)}, nil
}

// throughEngine returns a round in which an engine fires the activations.
// connect gives use a phone that is joined to the engine.
func throughEngine(connect func(ctx context.Context, e *a105.Engine, use func(phone) error) error) round {
	return func() (f figures, err error) {
		ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
		defer cancel()
		engine := a105.New(a105.Config{Offline: true})
		defer engine.Close()
		err = connect(ctx, engine, func(next phone) error {
			start, err := scheduleActivations(engine)
			if err == nil {
				f, err = lateness(start, next)
			}
			return err
		})
		return f, err
	}
}

// scheduleActivations gives an engine a TPT, a trigger for each activation and
// a time base. It returns the instant at which Media Time is zero.
func scheduleActivations(engine *a105.Engine) (start time.Time, err error) {
	const locator = "tv.example/quiz"
	var events strings.Builder
	for n := range activations {
		fmt.Fprintf(&events, `<Event eventID="%d" action="exec" destination="2"><Data dataID="1">%s</Data></Event>`,
			n+1, base64.StdEncoding.EncodeToString([]byte(activationData(n))))
	}
	table, err := tpt.Parse(fmt.Appendf(nil,
		`<TPT id=%q tptVersion="1"><TDO appID="1"><URL>http://tv.example/quiz.html</URL>%s</TDO></TPT>`, locator, &events))
	if err != nil {
		return start, err
	}
	if err := engine.LoadTPT(table); err != nil {
		return start, err
	}
	for n := range activations {
		t, err := trigger.Parse(fmt.Sprintf("%s?e=1.%d.1&t=%x", locator, n+1, activationTime(n).Milliseconds()))
		if err != nil {
			return start, err
		}
		if err := engine.Trigger(t); err != nil {
			return start, err
		}
	}
	start = time.Now()
	return start, engine.TriggerAt(trigger.Trigger{Locator: locator, HasMediaTime: true}, a105.TDOModel, start)
}

// phoneByA338 passes activations on as events of an event stream, as examples/pd does.
func phoneByA338(ctx context.Context, engine *a105.Engine, use func(phone) error) error {
	const scheme = "tag:tv.example,2026:activation"
	tv, err := pd.New(pd.Config{})
	if err != nil {
		return err
	}
	server := httptest.NewServer(tv)
	defer server.Close()
	defer tv.Close()

	var forwarding sync.WaitGroup
	defer forwarding.Wait()
	fired := engine.Events(ctx)
	defer fired.Close()
	forwarding.Go(func() {
		for event := range fired.All() {
			if a, ok := event.(a105.Activation); ok {
				_ = tv.PublishEvent(a338.Event{Scheme: scheme, Data: a.Data.Value}) // a failure shows at the phone
			}
		}
	})

	dev, err := cd.Describe(ctx, server.URL+pd.DescriptionPath, nil)
	if err != nil {
		return err
	}
	dev.UDN = "" // never search the network for it
	c, err := cd.Dial(ctx, dev, nil)
	if err != nil {
		return err
	}
	defer c.Close()
	events, err := c.Events(ctx, scheme, "")
	if err != nil {
		return err
	}
	return use(func() ([]byte, error) {
		e, err := events.Next(ctx)
		return e.Data, err
	})
}

// phoneByUPnP follows the filtered stream: a GENA event, then a SOAP call.
func phoneByUPnP(ctx context.Context, engine *a105.Engine, use func(phone) error) error {
	tv, err := screen.NewReceiver(engine, screen.Config{})
	if err != nil {
		return err
	}
	server := httptest.NewServer(tv)
	defer server.Close()
	defer tv.Close()
	c, err := screen.Dial(ctx, discovery.Device{Location: server.URL + screen.DescriptionPath}, nil)
	if err != nil {
		return err
	}
	defer c.Close()
	triggers, err := c.Triggers(ctx)
	if err != nil {
		return err
	}
	return use(func() ([]byte, error) {
		d, err := triggers.Next(ctx)
		a, _ := d.Message.(screen.AugmentedTrigger)
		return a.Data, errors.Join(err, d.Err)
	})
}

// timerAndTCP is the floor that the machine sets: a sleep, and a write to a socket.
func timerAndTCP() (figures, error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	defer l.Close()
	tv, err := net.Dial("tcp", l.Addr().String())
	if err != nil {
		return nil, err
	}
	defer tv.Close()
	conn, err := l.Accept()
	if err != nil {
		return nil, err
	}
	var sending sync.WaitGroup
	defer sending.Wait()
	defer conn.Close()

	start := time.Now()
	sending.Go(func() {
		defer tv.Close()
		for n := range activations {
			time.Sleep(time.Until(start.Add(activationTime(n))))
			if _, err := io.WriteString(tv, activationData(n)); err != nil {
				return
			}
		}
	})
	data := make([]byte, len(activationData(0)))
	return lateness(start, func() ([]byte, error) {
		_, err := io.ReadFull(conn, data)
		return data, err
	})
}
