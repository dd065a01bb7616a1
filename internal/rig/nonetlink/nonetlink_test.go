package nonetlink_test

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/internal/rig/nonetlink"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// loopbackVariable gives the child its interface's name and index.
const loopbackVariable = "SECONDSCREEN_LOOPBACK"

// denied runs test in a copy of this process that is denied netlink.
func denied(t *testing.T, test func(lo discovery.Interface, network discovery.Network)) {
	t.Helper()
	if name, number, ok := strings.Cut(os.Getenv(loopbackVariable), " "); ok {
		index, err := strconv.Atoi(number)
		check(t, err)
		if _, err := net.Interfaces(); !errors.Is(err, fs.ErrPermission) {
			t.Fatalf("listing interfaces gives %v", err)
		}
		test(discovery.Interface{Name: name, Index: index, Loopback: true, Prefixes: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/8")}},
			discovery.Network{Interfaces: []string{name}, Groups: []netip.AddrPort{testenv.Group(t)}})
		return
	}
	lo, err := net.InterfaceByName(testenv.Loopback(t))
	check(t, err)
	self, err := os.Executable()
	check(t, err)
	var output strings.Builder
	cmd := exec.CommandContext(testenv.Context(t), self, "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), loopbackVariable+"="+lo.Name+" "+strconv.Itoa(lo.Index))
	cmd.Stdout, cmd.Stderr = &output, &output
	if err = nonetlink.Start(cmd); errors.Is(err, errors.ErrUnsupported) {
		t.Skip(err)
	}
	check(t, err)
	if err := cmd.Wait(); err != nil || !strings.Contains(output.String(), "--- PASS: "+t.Name()) {
		t.Errorf("%v\n%s", err, &output)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func errOf[T any](_ T, err error) error { return err }

type role interface {
	Run(context.Context) error
	Close() error
}

func TestEveryEntryNamesTheRemedy(t *testing.T) {
	denied(t, func(_ discovery.Interface, n discovery.Network) {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		run := func(r role, err error) error {
			if err != nil {
				return err
			}
			defer r.Close()
			return r.Run(ctx)
		}
		engine := a105.New(a105.Config{Offline: true})
		defer engine.Close()
		for name, err := range map[string]error{
			"discovery.Find":   errOf(discovery.Find(ctx, []string{"ssdp:all"}, &discovery.Config{Network: n})),
			"discovery.Listen": errOf(discovery.Listen(n)),
			"cd.Find":          errOf(cd.Find(ctx, &cd.Config{Network: n})),
			"cd.FindFirst":     errOf(cd.FindFirst(ctx, &cd.Config{Network: n})),
			"cd.Watch":         errOf(cd.Watch(ctx, &cd.Config{Network: n})),
			"screen.Find":      errOf(screen.Find(ctx, &screen.ClientConfig{Network: n})),
			"screen.FindFirst": errOf(screen.FindFirst(ctx, &screen.ClientConfig{Network: n})),
			"screen.Watch":     errOf(screen.Watch(ctx, &screen.ClientConfig{Network: n})),
			"dvbcss.Find":      errOf(dvbcss.Find(ctx, &dvbcss.ClientConfig{Network: n})),
			"dvbcss.FindFirst": errOf(dvbcss.FindFirst(ctx, &dvbcss.ClientConfig{Network: n})),
			"dvbcss.Watch":     errOf(dvbcss.Watch(ctx, &dvbcss.ClientConfig{Network: n})),
			"Launcher":         run(launcher.New(launcher.Config{Network: n})),
			"Manager":          run(launcher.NewManager(launcher.ManagerConfig{Network: n}), nil),
			"pd.Device":        run(pd.New(pd.Config{Network: n})),
			"screen.Receiver":  run(screen.NewReceiver(engine, screen.Config{Network: n})),
			"dvbcss.TV":        run(dvbcss.NewTV(dvbcss.Config{Network: n})),
		} {
			if !errors.Is(err, fs.ErrPermission) || !strings.Contains(err.Error(), "discovery.SuppliedStack") {
				t.Errorf("%s: %v", name, err)
			}
		}
	})
}

func TestSuppliedInterfacesServeBothRoles(t *testing.T) {
	denied(t, func(lo discovery.Interface, n discovery.Network) {
		var running sync.WaitGroup
		defer running.Wait()
		ctx, cancel := context.WithCancel(testenv.Context(t))
		defer cancel()
		run := func(r role) {
			running.Go(func() {
				if err := r.Run(ctx); err != nil {
					t.Error(err)
				}
			})
		}
		stack := new(discovery.SuppliedStack)
		check(t, stack.SetInterfaces(lo))
		n.Stack = stack

		tv, err := pd.New(pd.Config{Network: n})
		check(t, err)
		run(tv)
		launched := make(chan struct{})
		phone, err := launcher.New(launcher.Config{Network: n, Consent: func(context.Context, launcher.Request) error {
			close(launched)
			<-ctx.Done()
			return nil
		}})
		check(t, err)
		run(phone)

		cfg := &cd.Config{Network: n, Launch: &a338.Launch{Apps: []a338.App{{URL: "https://app.example/", Type: a338.AppHTML}}}}
		found, err := cd.FindFirst(ctx, cfg)
		check(t, err)
		client, err := cd.Dial(ctx, found, cfg)
		check(t, err)
		defer client.Close()
		check(t, errOf(client.Alerts(ctx)))
		check(t, client.Close())
		check(t, tv.PublishAlerts([]byte(`<AEAT><AEA aeaId="a" issuer="test" audience="public" aeaType="alert" priority="4"/></AEAT>`)))
		select {
		case <-launched:
		case <-ctx.Done():
			t.Error("the application was not launched")
		}
	})
}
