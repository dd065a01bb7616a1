package main

import (
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/esg"
)

// lineup returns a function that prints what has changed of now and next.
func (p *printer) lineup() func(cd.Lineup) {
	var reported string
	shown := map[string]string{"now": programText(nil), "next": programText(nil)}
	show := func(kind string, program *esg.Program) {
		if text := programText(program); text != shown[kind] {
			shown[kind] = text
			p.print(kind, text, program)
		}
	}
	return func(l cd.Lineup) {
		if l.Err == nil || l.Now != nil || l.Next != nil {
			show("now", l.Now)
			show("next", l.Next)
		}
		if l.Err != nil && l.Err.Error() != reported {
			reported = l.Err.Error()
			p.print("unavailable", "now and next: "+reported, nil)
		}
	}
}

func programText(p *esg.Program) string {
	if p == nil {
		return "nothing listed"
	}
	return p.Title("en") + " (" + p.Start.Local().Format("15:04") + ")"
}
