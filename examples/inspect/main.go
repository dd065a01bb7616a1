// Inspect recognises a file in any format that the SDK reads and prints it as
// JSON.
//
// Usage:
//
//	inspect FILE
//	inspect -trigger TEXT
//
// FILE is "-" for standard input. What the file's standard forbids is reported
// on standard error. The exit status is 1 only if the file cannot be read.
//
// XML, by itself or inside another format, may be in UTF-8, UTF-16, UTF-32, or
// any character set that its declaration names and discovery/charsets knows, GBK,
// Shift_JIS and EUC-KR among them.
//
// Of a transport stream, caption distribution packets or an MCC file, which may
// be of any size, it lists the triggers and other commands in the captions, with
// their times in milliseconds.
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	_ "github.com/secondscreen/secondscreen/discovery/charsets" // EUC-KR and the rest
	"github.com/secondscreen/secondscreen/examples/internal/cli"
	"github.com/secondscreen/secondscreen/trigger/extract"
)

// maxFileSize is above the limit of every format that is read whole.
const maxFileSize = 64 << 20

func main() {
	flag.Usage = func() { usage(flag.CommandLine.Output()) }
	var text *string
	flag.Func("trigger", "", func(s string) error { text = &s; return nil })
	cli.VersionFlag(flag.CommandLine)
	flag.Parse()
	cli.Main(func(ctx context.Context) error {
		if text != nil {
			return runTrigger(*text, flag.Args(), os.Stdout, os.Stderr)
		}
		return run(ctx, flag.Args(), os.Stdin, os.Stdout, os.Stderr)
	})
}

func usage(w io.Writer) {
	fmt.Fprint(w, "usage: inspect FILE\n       inspect -trigger TEXT\n       inspect -version\n\n",
		"Prints FILE (- for standard input) or an A/105 trigger as JSON, and on\n",
		"standard error what its standard forbids. It reads:\n\n",
		"  MPEG-2 transport stream, for the A/105 triggers in its captions\n",
		"  Caption distribution packets (CDP), for the same\n")
	for _, f := range formats {
		fmt.Fprintln(w, " ", f.name)
	}
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	if len(args) != 1 {
		return errors.New("name one file, or -h for help")
	}
	value, err := load(ctx, args[0], stdin)
	if err != nil {
		return err
	}
	if g, ok := value.(guess); ok {
		warn(stderr, g.warning)
		value = g.value
	}
	return report(value, stdout, stderr)
}

// load is parseFile that gives up when ctx ends, as a pipe may never do.
func load(ctx context.Context, name string, stdin io.Reader) (any, error) {
	var value any
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = parseFile(name, stdin)
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func parseFile(name string, stdin io.Reader) (any, error) {
	source := stdin
	if name != "-" {
		f, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		source = f
	}
	in := bufio.NewReaderSize(source, 64<<10)
	head, err := in.Peek(extract.DetectLen)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if extract.Detect(head) != extract.Unknown {
		return listCaptions(in, maxCommands)
	}
	data, err := readAll(in, maxFileSize)
	if err != nil {
		return nil, err
	}
	return parse(data)
}

func readAll(source io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(source, int64(limit)+1))
	if len(data) > limit {
		return nil, fmt.Errorf("the file is larger than %d MiB", limit>>20)
	}
	return data, err
}
