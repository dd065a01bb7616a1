package cli

import (
	"context"
	"errors"
	"flag"
	"os"
	"runtime"
	"slices"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestTextEscapesWhatSteersATerminal(t *testing.T) {
	for in, want := range map[string]string{
		"":                    "",
		`Tornade "près" 警報`:   `Tornade "près" 警報`,
		"\x1b[2Jgone":         `\x1b[2Jgone`,
		"one\r\ntwo\u2028":    `one\r\ntwo\u2028`,
		"\u009b1m\x7f":        `\u009b1m\x7f`,
		"bad \x9b, ok \ufffd": "bad \\x9b, ok \ufffd",
		"\u202egpj.exe":       `\u202egpj.exe`,
	} {
		if got := Text(in); got != want {
			t.Errorf("Text(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestIfaceFlagStaysOnLoopbackUnlessTold(t *testing.T) {
	loopback := testenv.Loopback(t)
	for _, tc := range []struct {
		args, want []string
		fails      bool
	}{
		{want: []string{loopback}},
		{args: []string{"-iface", ""}, want: []string{loopback}},
		{args: []string{"-iface", loopback}, want: []string{loopback}},
		{args: []string{"-iface", "all"}},
		{args: []string{"-iface", "no-such-interface"}, fails: true},
	} {
		flags := flag.NewFlagSet("test", flag.ContinueOnError)
		chosen := IfaceFlag(flags)
		if err := flags.Parse(tc.args); err != nil {
			t.Fatal(err)
		}
		network, err := chosen()
		if (err != nil) != tc.fails || !slices.Equal(network.Interfaces, tc.want) {
			t.Errorf("%q gives %q, %v; want %q", tc.args, network.Interfaces, err, tc.want)
		}
	}
}

func TestAnInterruptIsNotAFailure(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a process cannot interrupt itself on Windows")
	}
	err := untilSignal(func(ctx context.Context) error {
		self, err := os.FindProcess(os.Getpid())
		if err != nil {
			return err
		}
		if err := self.Signal(os.Interrupt); err != nil {
			return err
		}
		<-ctx.Done()
		return ctx.Err()
	})
	if err != nil {
		t.Errorf("after an interrupt: %v, want no error", err)
	}
	err = untilSignal(func(context.Context) error { return context.Canceled })
	if !errors.Is(err, context.Canceled) {
		t.Errorf("with no interrupt: %v, want the program's error", err)
	}
}
