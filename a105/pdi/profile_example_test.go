package pdi_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

// The viewer's answers decide which content items the engine reports. A receiver
// calls Refilter at each signal of [pdi.Profile.Changes].
func ExampleProfile_Accepts() {
	profile, err := pdi.NewProfile(pdi.ProfileConfig{})
	if err != nil {
		log.Fatal(err)
	}
	table, err := tpt.Parse([]byte(`<TPT id="tv.example/match" tptVersion="1"><TDO appID="1">
	  <URL>http://tv.example/match.html</URL>
	  <ContentItem>
	    <URL>http://tv.example/fans.json</URL>
	    <FilteringCriteria xmlns="http://www.atsc.org/XMLSchemas/iss/iss-pdi-1">
	      <QBACriterion id="tv.example/fan"><CriterionValue>true</CriterionValue></QBACriterion>
	    </FilteringCriteria>
	  </ContentItem>
	  <Event eventID="1" action="prep"/><Event eventID="2" action="exec"/>
	</TDO></TPT>`))
	if err != nil {
		log.Fatal(err)
	}
	engine := a105.New(a105.Config{Offline: true, Filter: profile.Accepts})
	defer engine.Close()
	events := engine.Events(context.Background())
	fan := pdi.Question{ID: "tv.example/fan", Kind: pdi.Boolean, Prompts: []pdi.Prompt{{Text: "Are you a fan?"}}}
	err = errors.Join(engine.LoadTPT(table), profile.AddTable(&pdi.Table{ID: "tv.example/survey", Questions: []pdi.Question{fan}}))

	for i, answer := range []bool{false, true} {
		fan.Answers = []pdi.Answer{{Bool: answer}}
		trigger := caption.Command{ID: caption.TDOTrigger, Data: fmt.Appendf(nil, "tv.example/match?e=1.%d", i+1)}
		if err = errors.Join(err, profile.Answer(fan), engine.Refilter(), engine.Command(trigger)); err != nil {
			fmt.Println(err)
			return
		}
		for event := range events.All() {
			if a, ok := event.(a105.Activation); ok {
				fmt.Println("fan:", answer, "content items:", len(a.ContentItems))
				break
			}
		}
	}
	// Output:
	// fan: false content items: 0
	// fan: true content items: 1
}
