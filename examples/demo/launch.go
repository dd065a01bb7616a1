package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/app2app"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// startLauncher gives the phone a launcher whose user agrees to everything.
func (d *demo) startLauncher(ctx context.Context) error {
	d.launches = make(chan a338.Launch, 1)
	l, err := launcher.New(launcher.Config{
		Name:    "Phone",
		Network: d.network,
		Consent: func(ctx context.Context, r launcher.Request) error {
			select {
			case d.launches <- r.Launch:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		},
	})
	if err != nil {
		return err
	}
	d.keep(l)
	go d.background(ctx, l.Run)

	known := d.tv.Launchers().Watch(ctx)
	defer known.Close()
	for list := range known.All() {
		if len(list) > 0 {
			d.say("TV", "found the launcher of %q", list[0].Name)
			return nil
		}
	}
	return known.Err()
}

func (d *demo) talkAppToApp(ctx context.Context) error {
	const endpoint = "com.example.poll"
	if err := d.startLauncher(ctx); err != nil {
		return err
	}
	server, _, _ := strings.Cut(strings.TrimPrefix(d.found.WSURL, "ws://"), "/")
	receiver, err := jsonrpc.Dial(ctx, "ws://"+server+d.tv.BroadcasterPath()+"/atscCD", nil)
	if err != nil {
		return err
	}
	defer receiver.Close()
	var companions a338.Companions
	if err := receiver.Call(ctx, a338.MethodQueryCompanions, a338.CompanionQuery{IncludeEndpoints: true}, &companions); err != nil {
		return err
	}
	if len(companions.Launchers) == 0 {
		return errors.New("the TV knows no companion")
	}
	companion := companions.Launchers[0]
	d.say("TV", "the broadcaster's application sees %q, and waits at %s", companion.Name, endpoint)

	go d.background(ctx, func(ctx context.Context) error { return answerPoll(ctx, companion.RemoteURL, endpoint) })
	phone, err := app2app.Dial(ctx, companion.LocalURL, endpoint, nil)
	if err != nil {
		return err
	}
	defer phone.Close()
	if err := phone.Send(ctx, app2app.Message{Data: []byte("Are you indoors?")}); err != nil {
		return err
	}
	answer, err := phone.Receive(ctx)
	if err != nil {
		return err
	}
	d.say("phone", "%s", answer.Data)
	return nil
}

// answerPoll is the phone's end.
func answerPoll(ctx context.Context, baseURL, endpoint string) error {
	tv, err := app2app.Dial(ctx, baseURL, endpoint, nil)
	if err != nil {
		return err
	}
	defer tv.Close()
	question, err := tv.Receive(ctx)
	if err != nil {
		return err
	}
	return tv.Send(ctx, app2app.Message{Data: fmt.Appendf(nil, "answers %q with yes", question.Data)})
}
