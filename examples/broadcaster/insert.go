package main

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/insert"
)

const insertUsage = `usage: broadcaster insert [flags] INPUT OUTPUT

Copies a transport stream, and writes a segment's time bases and activations
into its captions. It needs -amt or -locator. OUTPUT appears only when it is
whole. Progress and warnings go to standard error.

Flags:`

// An insertion is what the arguments of "broadcaster insert" ask for.
type insertion struct {
	input, output, amt string
	config             insert.Config
}

func parseInsertion(flags *flag.FlagSet, args []string) (job insertion, err error) {
	cfg := &job.config
	flags.StringVar(&job.amt, "amt", "", "`file` of the AMT that lists the activations")
	flags.StringVar(&cfg.Locator, "locator", "", "`locator` of the triggers (default the AMT's segmentId)")
	flags.DurationVar(&cfg.Start, "start", 0, "`time` from the first picture to the segment")
	flags.DurationVar(&cfg.Length, "length", 0, "`duration` of the segment (default to the end)")
	flags.DurationVar(&cfg.Interval, "interval", time.Second, "`time` between time bases, and between repeats of an activation")
	flags.DurationVar(&cfg.Lead, "lead", 2*time.Second, "`time` by which an activation is announced ahead")
	flags.Func("version", "`number` of the TPT's version, to announce", func(s string) error {
		n, err := strconv.ParseUint(s, 10, 8)
		cfg.Version, cfg.HasVersion = uint8(n), true
		return err
	})
	flags.Func("program", "`number` of the program (default the first with video)", func(s string) error {
		n, err := strconv.ParseUint(s, 10, 16)
		cfg.Program = uint16(n)
		return err
	})
	flags.Usage = func() {
		fmt.Fprintln(flags.Output(), insertUsage)
		flags.PrintDefaults()
	}
	if err := flags.Parse(args); err != nil {
		return job, err
	}
	if flags.NArg() != 2 {
		return job, errors.New("insert takes its flags, then an input file and an output file")
	}
	job.input, job.output = flags.Arg(0), flags.Arg(1)
	return job, nil
}

func (job insertion) run(ctx context.Context, out, notes io.Writer) error {
	if job.amt != "" {
		data, err := readAtMost(job.amt, tpt.MaxSize+1) // One more, for ParseAMT to refuse.
		if err == nil {
			job.config.AMT, err = tpt.ParseAMT(data)
		}
		if err != nil {
			return fmt.Errorf("-amt: %w", err)
		}
	}
	if err := checkOutput(job.output, job.input, job.amt); err != nil {
		return err
	}
	in, err := os.Open(job.input)
	if err != nil {
		return err
	}
	defer in.Close()
	defer context.AfterFunc(ctx, func() { in.Close() })() // A pipe may be silent.
	info, err := in.Stat()
	if err != nil {
		return err
	}

	var report insert.Report
	err = writeWhole(job.output, func(w io.Writer) (err error) {
		report, err = insert.Copy(ctx, w, &progress{in: in, size: info.Size(), notes: notes, shown: time.Now()}, job.config)
		return err
	})
	for _, damage := range report.Skipped {
		fmt.Fprintln(notes, "skipped:", damage)
	}
	if err != nil && ctx.Err() != nil {
		err = errors.New("interrupted") // This is a failure, so that a script does not go on.
	}
	if err != nil {
		return fmt.Errorf("%s was not written: %w", job.output, err)
	}
	for _, a := range report.Late {
		fmt.Fprintf(notes, "late: %v arrives after its start at %v\n", a.Event, a.Start)
	}
	for _, a := range report.Missed {
		fmt.Fprintf(notes, "missed: %v at %v is outside the segment, or found no room\n", a.Event, a.Start)
	}
	fmt.Fprintf(out, "video: program %d, PID %d, %v\n", report.Program, report.PID, report.Duration.Round(time.Millisecond))
	fmt.Fprintf(out, "time bases: %d\nactivations: %d\n", report.TimeBases, report.Activations)
	return nil
}

func readAtMost(name string, limit int64) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}

// checkOutput refuses to replace an input, under any name, or what is no file.
func checkOutput(output string, inputs ...string) error {
	existing, err := os.Stat(output)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !existing.Mode().IsRegular():
		return fmt.Errorf("the output %s is not a regular file", output)
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(info, existing) {
			return fmt.Errorf("the output would overwrite the input %s", input)
		}
	}
	return nil
}

// writeWhole writes a file under another name, and renames it once it is whole.
func writeWhole(name string, write func(io.Writer) error) error {
	file, err := os.OpenFile(name+"."+rand.Text()[:8]+".part", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), name)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}

// A progress says once a second how much of its input has been read.
type progress struct {
	in         io.Reader
	read, size int64 // size is 0 for a pipe
	notes      io.Writer
	shown      time.Time
}

func (p *progress) Read(b []byte) (int, error) {
	n, err := p.in.Read(b)
	p.read += int64(n)
	if time.Since(p.shown) < time.Second {
		return n, err
	}
	p.shown = time.Now()
	if p.size > 0 {
		fmt.Fprintf(p.notes, "progress: %d of %d MB (%d%%)\n", p.read/1e6, p.size/1e6, 100*p.read/p.size)
	} else {
		fmt.Fprintf(p.notes, "progress: %d MB\n", p.read/1e6)
	}
	return n, err
}
