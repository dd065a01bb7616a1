package main

import (
	"strings"
	"testing"
)

func TestUsageReportIsRecognised(t *testing.T) {
	got, warnings, err := inspect(t, `<CDM><NRTService serviceID="01AB"/></CDM>`)
	if err != nil || !strings.Contains(got, `"serviceId": 427`) || !strings.Contains(warnings, "has no NRTInterval") {
		t.Errorf("got %s, %q, %v", got, warnings, err)
	}
}
