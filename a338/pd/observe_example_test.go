package pd_test

import (
	"expvar"
	"fmt"
	"log"

	"github.com/secondscreen/secondscreen/a338/pd"
)

func ExampleDevice_Counters() {
	tv, err := pd.New(pd.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer tv.Close()

	counters := expvar.Func(func() any { return tv.Counters() }) // for expvar.Publish
	fmt.Println(counters)
	// Output: {"sent":0,"confirmed":0,"launched":0,"cutOff":0,"refused":0}
}
