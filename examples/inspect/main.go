// Inspect recognises a file in any format that the SDK reads and prints it as
// JSON.
//
// Usage:
//
//	inspect FILE
//
// FILE is "-" for standard input. What the file's standard forbids is reported
// on standard error. The exit status is 1 only if the file cannot be read.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// maxFileSize is above the limit of every format.
const maxFileSize = 64 << 20

func main() {
	flag.Usage = func() { usage(flag.CommandLine.Output()) }
	flag.Parse()
	cli.Main(func(ctx context.Context) error {
		return run(ctx, flag.Args(), os.Stdin, os.Stdout, os.Stderr)
	})
}

func usage(w io.Writer) {
	fmt.Fprint(w, "usage: inspect FILE\n\n",
		"Prints FILE (- for standard input) as JSON, and on standard error what its\n",
		"standard forbids. It reads:\n\n")
	for _, f := range formats {
		fmt.Fprintln(w, " ", f.name)
	}
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	if len(args) != 1 {
		return errors.New("name one file, or -h for help")
	}
	data, err := load(ctx, args[0], stdin)
	if err != nil {
		return err
	}
	value, err := parse(data)
	if err != nil {
		return err
	}
	return report(value, stdout, stderr)
}

// load is readFile that gives up when ctx ends, as a pipe may never do.
func load(ctx context.Context, name string, stdin io.Reader) ([]byte, error) {
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		data, err = readFile(name, stdin, maxFileSize)
		done <- err
	}()
	select {
	case err := <-done:
		return data, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func readFile(name string, stdin io.Reader, limit int) ([]byte, error) {
	source := stdin
	if name != "-" {
		f, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		source = f
	}
	data, err := io.ReadAll(io.LimitReader(source, int64(limit)+1))
	if len(data) > limit {
		return nil, fmt.Errorf("the file is larger than %d MiB", limit>>20)
	}
	return data, err
}
