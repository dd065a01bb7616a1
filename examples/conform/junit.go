package main

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/secondscreen/secondscreen/a338/a338test"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

type junitReport struct {
	XMLName xml.Name     `xml:"testsuites"`
	Suites  []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"` // always 0, but some readers require it
	Skipped  int         `xml:"skipped,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string       `xml:"name,attr"`
	Class   string       `xml:"classname,attr"`
	Failure *junitReason `xml:"failure"`
	Skipped *junitReason `xml:"skipped"`
	Output  string       `xml:"system-out"`
}

type junitReason struct {
	Message string `xml:"message,attr"`
}

// writeJUnit writes one document, with a suite for each receiver. XML cannot
// hold control characters, so they are escaped as for a terminal.
func writeJUnit(out io.Writer, reports []a338test.Report) error {
	var doc junitReport
	for _, report := range reports {
		suite := junitSuite{Name: cli.Text(report.Location), Tests: len(report.Results)}
		for _, r := range report.Results {
			var output strings.Builder
			fmt.Fprintf(&output, "A/338 %s: %s\n", r.Clause, r.Requirement)
			for _, m := range r.Messages {
				formatMessage(&output, m)
			}
			c := junitCase{Name: r.Name, Class: "a338", Output: output.String()}
			switch reason := (&junitReason{cli.Text(r.Reason)}); r.Status {
			case a338test.Pass:
			case a338test.Fail:
				c.Failure = reason
				suite.Failures++
			case a338test.Skipped:
				c.Skipped = reason
				suite.Skipped++
			}
			suite.Cases = append(suite.Cases, c)
		}
		doc.Suites = append(doc.Suites, suite)
	}
	text, err := xml.MarshalIndent(doc, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(out, "%s%s\n", xml.Header, text)
	}
	return err
}
