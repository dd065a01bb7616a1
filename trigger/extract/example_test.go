package extract_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/secondscreen/secondscreen/trigger/extract"
)

func ExampleReader() {
	// A transport stream, from a file or a tuner, is read in the same way.
	r := extract.NewReader(strings.NewReader(`File Format=MacCaption_MCC V1.0
Time Code Rate=25
01:00:00:00	T10S103F43ZZ72E1G74ZZAE72
01:00:02:00	T1FS1F3F43Z0172E6FF06CAFE1098FEE7ZFE612EFE7476FE2F7874Z011E81
`))
	for {
		c, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v in: %v %s\n", c.Elapsed, c.ID, c.Data)
	}
	fmt.Println("skipped:", r.Skipped())
	// Output:
	// 2s in: tdoTrigger a.tv/x
	// skipped: <nil>
}
