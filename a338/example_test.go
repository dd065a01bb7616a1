package a338_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/secondscreen/secondscreen/a338"
)

func ExampleNotification() {
	params := []byte(`{"msgType":"rmpPlaybackStateChange","playbackState":1}`)

	var n a338.Notification
	if err := json.Unmarshal(params, &n); err != nil {
		log.Fatal(err)
	}
	var status a338.PlaybackStatus
	if err := json.Unmarshal(n.Payload, &status); err != nil {
		log.Fatal(err)
	}
	fmt.Println(n.Type, status.State)
	// Output: rmpPlaybackStateChange paused
}

func ExampleCode() {
	fmt.Println(a338.ErrLaunchBlocked.JSONRPCCode(), a338.ErrLaunchBlocked)
	fmt.Println(a338.Code(-250))
	// Output:
	// -202 Operation Blocked by User
	// Error -250
}
