//go:build interop

package interop

import (
	"fmt"
	"testing"
)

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
