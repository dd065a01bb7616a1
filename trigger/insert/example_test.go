package insert_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/insert"
)

func ExampleCopy() {
	amt, err := tpt.ParseAMT([]byte(`<AMT majorProtocolVersion="1" segmentId="tv.example/quiz">
	  <Activation targetTDO="1" targetEvent="2" startTime="4000"/>
	  <Activation targetTDO="1" targetEvent="3" startTime="90000"/>
	</AMT>`))
	if err != nil {
		log.Fatal(err)
	}
	in := bytes.NewReader(plain.stream()) // six seconds of video
	var out bytes.Buffer
	report, err := insert.Copy(context.Background(), &out, in, insert.Config{AMT: amt})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.TimeBases, "time bases in", report.Duration)
	for _, a := range report.Missed {
		fmt.Println("missed", a.Event, "at", a.Start)
	}
	// Output:
	// 7 time bases in 6s
	// missed 1.3 at 1m30s
}
