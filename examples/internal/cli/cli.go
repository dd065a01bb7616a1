// Package cli holds what the example programs share: choosing a network,
// stopping on a signal, taking commands, and showing remote text safely.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"unicode"
	"unicode/utf8"
)

// Main calls run with a context that ends on SIGINT or SIGTERM. If run fails
// for any reason but that signal, Main prints the cause and exits with status 1.
func Main(run func(context.Context) error) {
	if err := untilSignal(run); err != nil {
		fmt.Fprintln(os.Stderr, "error:", Text(err.Error()))
		os.Exit(1)
	}
}

func untilSignal(run func(context.Context) error) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the program at once.
	err := run(ctx)
	if ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx))) {
		return nil
	}
	return err
}

// Text makes s safe to print as part of one line. Whatever could steer a
// terminal, break the line or reorder it is spelled as a Go escape.
func Text(s string) string {
	var b strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		char := s[:size]
		s = s[size:]
		invalid := r == utf8.RuneError && size == 1
		if invalid || unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			char = strings.Trim(strconv.QuoteToASCII(char), `"`)
		}
		b.WriteString(char)
	}
	return b.String()
}
