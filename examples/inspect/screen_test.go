package main

import (
	"strings"
	"testing"
)

func TestSecondScreenMessages(t *testing.T) {
	for input, want := range map[string]string{
		`<Trigger interactionModel="1" triggerString="a.tv/x?m=1"/>`: `"a.tv/x?m=1"`,
		`<Trigger channelChange="true" triggerString="**7.1"/>`:      `"channel"`,
		"\uFEFF**7.1\r\n": `"channel"`,
		`<AugmentedTrigger appURL="u"><Event action="kill"/></AugmentedTrigger>`: `"action": "kill"`,
	} {
		if got, warnings, err := inspect(t, input); err != nil || warnings != "" || !strings.Contains(got, want) {
			t.Errorf("%q gave %s and warned %q (%v), want %s", input, got, warnings, err, want)
		}
	}
}
