package caption_test

import (
	"fmt"
	"log"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

// A receiver goes from coded video to triggers.
func Example() {
	video := []byte("\x00\x00\x01\xb2GA94\x03\xc6\xff" +
		"\xff\x06\xca\xfe\x10\x98\xfe\xe7\x00\xfea.\xfetv\xfe/x\xff")
	dts, pts := time.Second, time.Second

	var reorderer caption.Reorderer
	var decoder caption.Decoder
	for ccData := range caption.Find(caption.MPEG2, video) {
		for _, picture := range reorderer.Push(dts, caption.Picture{Time: pts, CCData: ccData}) {
			commands, err := decoder.Decode(picture.Time, picture.CCData)
			if err != nil {
				log.Print(err)
			}
			for _, command := range commands {
				if command.ID.IsTrigger() {
					fmt.Println(trigger.Parse(string(command.Data)))
				}
			}
		}
	}
	// Output: a.tv/x <nil>
}

func ExampleEncoder() {
	var encoder caption.Encoder
	if err := encoder.Add(caption.Command{ID: caption.TDOTrigger, ProgramRelated: true, Data: []byte("a.tv/x")}); err != nil {
		log.Fatal(err)
	}
	for encoder.Pending() {
		ccData := caption.Blank(4) // or the next picture's own
		if err := encoder.Fill(ccData); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("% x\n", ccData)
	}
	// Output:
	// c4 ff ff 06 ca fe 10 98 fe e7 00 fe 61 2e ff
	// c4 ff fe 74 76 fe 2f 78 fa 00 00 fa 00 00 ff
}
