package aeat_test

import (
	"fmt"
	"log"
	"time"

	"github.com/secondscreen/secondscreen/a338/aeat"
)

func Example() {
	table, err := aeat.Parse([]byte(`
		<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">
		  <AEA aeaId="flood-1" issuer="WXYZ" audience="public" aeaType="alert" priority="3">
		    <Header expires="2026-05-01T18:00:00-05:00"/>
		    <AEAText xml:lang="en">Move to higher ground.</AEAText>
		    <AEAText xml:lang="es">Suba a un lugar alto.</AEAText>
		  </AEA>
		</AEAT>`))
	if err != nil {
		log.Fatal(err)
	}

	now := time.Date(2026, time.May, 1, 21, 0, 0, 0, time.UTC)
	var tracker aeat.Tracker
	if err := tracker.Add(table, now); err != nil {
		log.Print(err)
	}
	for _, alert := range tracker.Active(now) {
		fmt.Println(alert.Text.Pick("es-MX", "en"))
	}
	if next, ok := tracker.NextChange(now); ok {
		fmt.Println("look again in", next.Sub(now))
	}
	// Output:
	// Suba a un lugar alto.
	// look again in 2h0m0s
}

func ExampleTable_Validate() {
	table, err := aeat.Parse([]byte(`
		<AEAT>
		  <AEA aeaId="a" issuer="WXYZ" audience="public" aeaType="alert" priority="high">
		    <AEAText lang="en">Stay indoors.</AEAText>
		  </AEA>
		</AEAT>`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(table.Alerts[0].Text.Pick())
	fmt.Println(table.Validate())
	// Output:
	// Stay indoors.
	// aeat: AEA 1 ("a"): priority "high" is not a number
	// aeat: AEA 1 ("a"): alert has no expires
}
