package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// A command is something to type on standard input.
type command struct {
	// usage is the name, then a word for each argument. The last argument takes
	// the rest of the line, so it may hold spaces.
	usage string
	help  string
	run   func(args []string) error
}

// A console is the commands that a line may name.
type console []command

// console returns every command. Those that have more to say than "ok" write it to out first.
func (r *receiver) console(out io.Writer) console {
	return append(r.commands(),
		command{"status", "show the state, the counters and who is connected", func([]string) error { r.printStatus(out); return nil }},
		command{"help", "list the commands", func([]string) error { r.console(out).printHelp(out); return nil }},
		command{"quit", "stop the receiver", func([]string) error { return cli.ErrQuit }},
	)
}

func (c console) execute(line string) error {
	name, _ := cutWord(line)
	i := slices.IndexFunc(c, func(cmd command) bool { return strings.Fields(cmd.usage)[0] == name })
	if i < 0 {
		return fmt.Errorf("unknown command %q (\"help\" lists them)", name)
	}
	return c[i].invoke(line)
}

func (c command) invoke(line string) error {
	args := make([]string, len(strings.Fields(c.usage))-1)
	_, rest := cutWord(line)
	for i := range args {
		if i == len(args)-1 {
			args[i], rest = rest, ""
		} else {
			args[i], rest = cutWord(rest)
		}
	}
	if rest != "" || slices.Contains(args, "") {
		return fmt.Errorf("usage: %s", c.usage)
	}
	return c.run(args)
}

func cutWord(s string) (word, rest string) {
	end := strings.IndexFunc(s, unicode.IsSpace)
	if end < 0 {
		return s, ""
	}
	return s[:end], strings.TrimSpace(s[end:])
}

func (c console) printHelp(w io.Writer) {
	for _, cmd := range c {
		fmt.Fprintf(w, "  %-26s%s\n", cmd.usage, cmd.help)
	}
}
