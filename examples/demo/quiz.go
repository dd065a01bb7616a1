package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

//go:embed quiz.xml
var quizTable []byte

// questionTime is the t of the second trigger in playQuiz.
const questionTime = 0xee48 * time.Millisecond

func (d *demo) playQuiz(ctx context.Context) error {
	engine := a105.New(a105.Config{Offline: true})
	d.keep(engine)
	table, err := tpt.Parse(quizTable)
	if err != nil {
		return err
	}
	if err := engine.LoadTPT(table); err != nil {
		return err
	}
	tv, err := screen.NewReceiver(engine, screen.Config{Name: "Living room", Network: d.network})
	if err != nil {
		return err
	}
	d.keep(tv)
	go d.background(ctx, tv.Run)

	triggers, err := d.followTriggers(ctx)
	if err != nil {
		return err
	}
	for _, text := range []string{"example.com/quiz?m=ea60", "example.com/quiz?e=1.1.1&t=ee48"} {
		if err := d.broadcastInCaptions(engine, text); err != nil {
			return err
		}
	}
	delivery, err := triggers.Next(ctx)
	if err = errors.Join(err, delivery.Err); err != nil {
		return err
	}
	now, _ := engine.MediaTime()
	question, ok := delivery.Message.(screen.AugmentedTrigger)
	if !ok || now < questionTime {
		return fmt.Errorf("the phone got %v at Media Time %v", delivery.Message, now)
	}
	d.say("phone", "shows %q at Media Time %v; it was due at %v", question.Data, now.Round(time.Millisecond), questionTime)
	return nil
}

func (d *demo) followTriggers(ctx context.Context) (*screen.Stream[screen.Delivery], error) {
	found, err := screen.FindFirst(ctx, &screen.ClientConfig{Network: d.network})
	if err != nil {
		return nil, err
	}
	phone, err := screen.Dial(ctx, found, nil)
	if err != nil {
		return nil, err
	}
	d.keep(phone)
	d.say("phone", "found the TV's A/105 Trigger service over UPnP")
	return phone.Triggers(ctx)
}

// broadcastInCaptions plays both ends of caption service 6: the station's
// encoder, and the receiver's decoder that feeds the engine.
func (d *demo) broadcastInCaptions(engine *a105.Engine, text string) error {
	var station caption.Encoder
	var receiver caption.Decoder
	if err := station.Add(caption.Command{ID: caption.TDOTrigger, ProgramRelated: true, Data: []byte(text)}); err != nil {
		return err
	}
	for picture := time.Duration(0); station.Pending(); picture += time.Second / 30 {
		ccData := caption.Blank(20)
		if err := station.Fill(ccData); err != nil {
			return err
		}
		commands, err := receiver.Decode(picture, ccData)
		for _, c := range commands {
			d.say("TV", "the caption bytes % x ... complete the trigger %s", ccData[:8], c.Data)
			err = errors.Join(err, engine.Command(c))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
