package extract

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
)

const (
	mccSignature = "File Format=MacCaption_MCC"
	// maxLineLen is far above the 530 characters of the largest ancillary packet.
	maxLineLen = 4096
	// cdpAncillaryID is the DID and SDID of an ancillary packet that holds a CDP.
	cdpAncillaryID = "\x61\x01"
	// linePadding is what editors put around a line.
	linePadding = "\uFEFF \t\r\n\x00\x1A"
)

// shorthands expands the letters that stand for common bytes.
var shorthands = func() *strings.Replacer {
	pairs := []string{"P", "FB8080", "Q", "FC8080", "R", "FD8080", "S", "9669", "T", "6101", "U", "E1000000", "Z", "00", " ", ""}
	for i, letter := range "GHIJKLMNO" {
		pairs = append(pairs, string(letter), strings.Repeat("FA0000", i+1))
	}
	return strings.NewReplacer(pairs...)
}()

func isMCC(head []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(head, linePadding), []byte(mccSignature))
}

// An mccSource reads the lines of a MacCaption file.
type mccSource struct {
	cdpTrack
	in   *bufio.Reader
	line []byte
	lf   bool // a line feed that comes next belongs to the last line
	read int  // lines

	perSecond int64 // frames in a second of time code; 0 if the header does not say
	dropFrame bool

	unreadable int64 // lines
	firstFault error
}

func newMCCSource(in *bufio.Reader, emit func(Command)) *mccSource {
	return &mccSource{in: in, cdpTrack: cdpTrack{track: track{emit: emit}}}
}

func (s *mccSource) advance() error {
	line, err := s.nextLine()
	s.read++
	if fault := s.readLine(line); fault != nil {
		s.unreadable++
		s.interrupt()
		if s.firstFault == nil {
			s.firstFault = fmt.Errorf("line %d: %w", s.read, fault)
		}
	}
	if errors.Is(err, io.EOF) && !s.clock.started {
		return errors.Join(errors.New("the MCC file has no whole CDP"), s.firstFault)
	}
	return err
}

// nextLine reads up to CR, LF or both. It keeps one byte more than maxLineLen.
func (s *mccSource) nextLine() (string, error) {
	s.line = s.line[:0]
	for {
		c, err := s.in.ReadByte()
		skip := s.lf && c == '\n'
		s.lf = c == '\r'
		switch {
		case skip:
		case err != nil, c == '\r', c == '\n':
			return string(s.line), err
		case len(s.line) <= maxLineLen:
			s.line = append(s.line, c)
		}
	}
}

func (s *mccSource) readLine(line string) error {
	if len(line) > maxLineLen {
		return fmt.Errorf("it is longer than %d bytes", maxLineLen)
	}
	line = strings.Trim(line, linePadding)
	name, value, isHeader := strings.Cut(line, "=")
	switch {
	case line == "", strings.HasPrefix(line, "//"):
		return nil
	case !isHeader:
		return s.readPacket(strings.ReplaceAll(line, "\t", " "))
	case strings.EqualFold(strings.TrimSpace(name), "Time Code Rate"):
		return s.setRate(strings.ToUpper(strings.TrimSpace(value)))
	}
	return nil
}

func (s *mccSource) setRate(value string) error {
	switch value {
	case "24", "25", "30", "30DF", "50", "60", "60DF":
		s.perSecond, _ = strconv.ParseInt(value[:2], 10, 64) // It is two digits.
		s.dropFrame = strings.HasSuffix(value, "DF")
		return nil
	}
	return fmt.Errorf("the time code rate %.20q is unknown", value)
}

func (s *mccSource) readPacket(line string) error {
	timeCode, text, _ := strings.Cut(line, " ")
	packet, err := hex.DecodeString(shorthands.Replace(strings.ToUpper(text)))
	if err != nil || len(packet) < 3 {
		return errors.New("it is not a time code and a packet in hexadecimal")
	}
	if !bytes.HasPrefix(packet, []byte(cdpAncillaryID)) {
		return nil // other ancillary data
	}
	p, ok := parseCDP(packet[3:])
	if !ok {
		return errors.New("its CDP is damaged or cut short")
	}
	at, err := s.timeOf(timeCode, p.rate)
	if err != nil {
		return err
	}
	s.add(at, p)
	return nil
}

// timeOf converts a time code, which numbers frames. Only the CDP says whether
// 30 of them last a second or 1.001.
func (s *mccSource) timeOf(timeCode string, rate frameRate) (time.Duration, error) {
	rate.frames = cmp.Or(s.perSecond, rate.frames)
	fields := strings.FieldsFunc(timeCode, func(r rune) bool { return strings.ContainsRune(":;.,", r) })
	var n [4]int64
	for i, limit := range [...]int64{100, 60, 60, rate.frames} {
		if len(fields) < len(n) {
			return 0, fmt.Errorf("the time code %.20q is not HH:MM:SS:FF", timeCode)
		}
		value, err := strconv.ParseUint(fields[i], 10, 8)
		if n[i] = int64(value); err != nil || n[i] >= limit {
			return 0, fmt.Errorf("the time code %.20q has a bad field, %.20q", timeCode, fields[i])
		}
	}
	minutes := n[0]*60 + n[1]
	frames := (minutes*60+n[2])*rate.frames + n[3]
	if s.dropFrame { // Nine minutes in ten skip their first 2 numbers, or 4 at 60.
		frames -= (minutes - minutes/10) * (rate.frames / 15)
		rate.span = ntscSpan
	}
	return rate.duration(frames), nil
}

func (s *mccSource) skipped() []error {
	findings := s.cdpTrack.skipped()
	if s.unreadable > 0 {
		findings = append(findings, fmt.Errorf("unreadable lines: %d; the first is %w", s.unreadable, s.firstFault))
	}
	return findings
}
