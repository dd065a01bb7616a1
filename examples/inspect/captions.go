package main

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/extract"
)

const maxCommands = 1 << 20 // twelve days at one a second

var codecNames = map[caption.Codec]string{caption.MPEG2: "MPEG-2", caption.H264: "H.264", caption.H265: "H.265"}

// A captionListing is what the captions of each video stream carry. A file of
// CDPs has no video, and one track of its own.
type captionListing struct {
	Video []video `json:"video,omitempty"`
	*track

	findings []error
}

type video struct {
	Program uint16 `json:"program"`
	PID     uint16 `json:"pid"`
	Codec   string `json:"codec"`
	track
}

type track struct {
	CCData   int64         `json:"ccData"` // structures found
	Captions caption.Stats `json:"captions"`
	Commands []command     `json:"commands"`
}

// A command is a caption command at its picture's presentation time stamp or
// time code, in milliseconds.
type command struct {
	Time           int64        `json:"time"`
	Kind           string       `json:"kind"`
	ProgramRelated bool         `json:"programRelated"`
	Text           string       `json:"text,omitempty"`
	Hex            string       `json:"hex,omitempty"`
	Trigger        *triggerView `json:"trigger,omitempty"`

	fault error
}

// Validate reports what may have cost a trigger, and the faults of those found.
func (l *captionListing) Validate() error { return errors.Join(l.findings...) }

// isMCC finds a file that only its text shows to be one, as when it is in UTF-16.
func isMCC(f file) bool { return extract.Detect(f.text) == extract.MCC }

func parseMCC(f file) (any, error) { return listCaptions(bytes.NewReader(f.text), maxCommands) }

func listCaptions(in io.Reader, limit int) (*captionListing, error) {
	r := extract.NewReader(in)
	commands, err := commandsByPID(r, limit)
	if err != nil {
		return nil, err
	}
	l := &captionListing{findings: []error{r.Skipped()}}
	for _, t := range r.Tracks() {
		listed, place := track{t.CCData, t.Captions, append([]command{}, commands[t.PID]...)}, ""
		if t.Codec == 0 {
			l.track = &listed
		} else {
			l.Video = append(l.Video, video{t.Program, t.PID, codecNames[t.Codec], listed})
			place = fmt.Sprintf("PID %d: ", t.PID)
		}
		for _, c := range listed.Commands {
			if c.fault != nil {
				l.findings = append(l.findings, fmt.Errorf("%sat %d ms: %w", place, c.Time, c.fault))
			}
		}
	}
	return l, nil
}

func commandsByPID(r *extract.Reader, limit int) (map[uint16][]command, error) {
	commands := make(map[uint16][]command)
	for range limit + 1 {
		c, err := r.Next()
		if errors.Is(err, io.EOF) {
			return commands, nil
		}
		if err != nil {
			return nil, err
		}
		commands[c.PID] = append(commands[c.PID], viewCommand(c))
	}
	return nil, fmt.Errorf("the file has more than %d caption commands", limit)
}

func viewCommand(c extract.Command) command {
	view := command{Time: c.Time.Milliseconds(), Kind: c.ID.String(), ProgramRelated: c.ProgramRelated, fault: c.Validate()}
	if view.fault != nil || c.ID > caption.SignalingServer {
		view.Hex = hex.EncodeToString(c.Data)
		return view
	}
	view.Text = string(c.Data)
	if c.ID.IsTrigger() {
		view.Trigger, view.fault = viewTrigger(view.Text)
		if view.fault == nil {
			view.fault = view.Trigger.Validate()
		}
	}
	return view
}
