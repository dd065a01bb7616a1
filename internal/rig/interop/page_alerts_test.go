//go:build interop

package interop

import (
	"encoding/json"
	"fmt"
	"os"
	"testing"
	"time"
)

// The cases are those that cd.Client.ActiveAlerts passes. They run in the
// browser, so that the page's own XML reader is tested too.
func TestCompanionPageAgreesWithActiveAlerts(t *testing.T) {
	type alert struct {
		ID     string `json:"id"`
		OffAir bool   `json:"offAir"`
	}
	var file struct {
		Cases []struct {
			Name  string
			Steps []struct {
				At       time.Time
				Table    string
				Withdraw bool
				Active   []alert
			}
		}
	}
	if err := json.Unmarshal(must(os.ReadFile("../../../a338/cd/testdata/active-alerts.json")), &file); err != nil || len(file.Cases) == 0 {
		t.Fatalf("%d cases: %v", len(file.Cases), err)
	}
	page := openPage(t, startTV(t).printed["companion page"])
	page.step("run", `Promise.all([import('./aeat.js'), import('./tracker.js')]).then((m) => Object.assign(window, ...m) && null)`)
	for _, c := range file.Cases {
		t.Log(c.Name)
		page.step("run", `void (window.tracker = new Tracker())`)
		for _, step := range c.Steps {
			now := step.At.UnixMilli()
			switch {
			case step.Withdraw:
				page.step("run", fmt.Sprintf(`tracker.setOnAir([], %d)`, now))
			case step.Table != "":
				page.step("run", fmt.Sprintf(`tracker.setOnAir(parseAEAT(%s), %d)`, must(json.Marshal(step.Table)), now))
			}
			page.step("gives", fmt.Sprintf(`tracker.active(%d).map(({id, offAir}) => ({id, offAir}))`, now), string(must(json.Marshal(step.Active))))
		}
	}
}

// Some receivers notify only what is new, in equal fragments, and send an empty
// list while an alert is still in force.
func TestCompanionPageMergesDifferences(t *testing.T) {
	fragment := func(id string) string {
		return fmt.Sprintf(`{"alertingType":"AEAT","alertingFragment":"<AEAT><AEA aeaId='%s'><AEAText>%[1]s</AEAText></AEA></AEAT>"}`, id)
	}
	a, b, c := fragment("a"), fragment("b"), fragment("c")
	page := openPage(t, startTV(t).printed["companion page"])
	play := func(news, all string) {
		page.step("answer", "org.atsc.query.alerting", `{"alertList":[`+all+`]}`)
		page.step("notify", `{"msgType":"alertingChange",`+news+`}`)
	}
	const cards = ".alert :is(.label, .message)"
	page.step("intercept")
	page.shows("#status", "Connected")

	play(`"alertList":[`+a+`]`, a)
	page.shows(cards, "", "a")
	play(`"alertList":[`+b+`,`+b+`]`, a+","+b)
	page.shows(cards, "", "a", "", "b")
	play(`"alertList":[]`, a)
	page.shows(cards, "", "a", "no longer broadcast", "b")
	play(`"urlList":[{"alertingType":"AEAT","alertingUrl":"/c.xml"}]`, a+","+c) // the form of 2017
	page.shows(cards, "", "a", "no longer broadcast", "b", "", "c")
}
