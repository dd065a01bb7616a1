package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

func init() {
	register(
		ssdpBenchmark("notify", notifyHead, "", readNotify),
		ssdpBenchmark("reply", replyHead, "", readReply),
		ssdpBenchmark("devname", replyHead, "<DevName>Living room</DevName>", readReply),
		benchmark{
			name:       "parse/trigger",
			about:      "an Activation Trigger with data and a time",
			contenders: []contender{simple("trigger", repeat(200_000, parseActivationTrigger))},
			targets:    []target{atMost("trigger", "allocs", 0)},
		},
		benchmark{
			name:       "parse/caption",
			about:      "one picture's H.264 captions with no trigger: found, reordered and decoded",
			contenders: []contender{{"caption", startCaptions}},
			targets:    []target{atMost("caption", "allocs", 0)},
		},
	)
}

var errMisread = errors.New("the input was misread")

const (
	notifyHead = "NOTIFY * HTTP/1.1\r\nHOST: 239.255.255.250:1900\r\nNTS: ssdp:alive\r\nNT: "
	replyHead  = "HTTP/1.1 200 OK\r\nEXT:\r\nDATE: Thu, 01 Jan 2026 18:00:00 GMT\r\nST: "
)

func readNotify(r *bufio.Reader) (http.Header, error) {
	request, err := http.ReadRequest(r)
	if err != nil {
		return nil, err
	}
	return request.Header, nil
}

func readReply(r *bufio.Reader) (http.Header, error) {
	response, err := http.ReadResponse(r, nil)
	if err != nil {
		return nil, err
	}
	return response.Header, response.Body.Close()
}

// ssdpBenchmark compares ssdp.Parse with read, on a datagram that begins with
// head. The peer is spared a new buffer for each datagram, and parsing the body.
func ssdpBenchmark(name, head, body string, read func(*bufio.Reader) (http.Header, error)) benchmark {
	const (
		deviceType = "urn:schemas-atsc.org:device:primaryDevice:1.0"
		location   = "http://192.0.2.9:8008/description.xml"
		n          = 20_000
	)
	datagram := []byte(head + deviceType + "\r\n" +
		"USN: uuid:0c9e4f1a-7b52-4d83-9a61-2f5d8e3b7c40::" + deviceType + "\r\n" +
		"LOCATION: " + location + "\r\n" +
		"CACHE-CONTROL: max-age=1800\r\n" +
		"SERVER: Linux/6.1 UPnP/1.1 receiver/1.0\r\n" +
		"BOOTID.UPNP.ORG: 1767290400\r\n" +
		"CONFIGID.UPNP.ORG: 7\r\n\r\n" + body)
	source := bytes.NewReader(nil)
	buffered := bufio.NewReader(source)
	return benchmark{
		name:   "parse/ssdp-" + name,
		about:  fmt.Sprintf("an SSDP datagram of %d bytes", len(datagram)),
		rounds: 21,
		contenders: []contender{
			simple("ssdp", repeat(n, func() error {
				m, err := ssdp.Parse(datagram)
				return checkRead(err, m.Location == location)
			})),
			simple("net/http", repeat(n, func() error {
				source.Reset(datagram)
				buffered.Reset(source)
				header, err := read(buffered)
				return checkRead(err, header.Get("Location") == location)
			})),
		},
		targets: []target{faster("ssdp", "µs", 4, "net/http"), atMost("ssdp", "allocs", 3)},
	}
}

// checkRead returns a parser's error, or errMisread if its result is not right.
func checkRead(err error, right bool) error {
	if err == nil && !right {
		return errMisread
	}
	return err
}

func parseActivationTrigger() error {
	t, err := trigger.Parse("tv.example/quiz?e=1.2.3&t=1a2b3c")
	return checkRead(err, t.Event.DataID == 3)
}

func startCaptions() (round, func(), error) {
	ccData := caption.Blank(20)
	// Two CEA-608 pairs, then a CEA-708 packet with text for service 1.
	copy(ccData[2:], "\xfc\xc8\xe9\xfd\x80\x80\xff\x04\x26\xfeHe\xfell\xfeo!")
	const sequenceAt = 9 // the packet's number is in this byte's top two bits
	header := []byte{0, 0, 1, 6, 4, byte(8 + len(ccData)), 0xb5, 0, 0x31, 'G', 'A', '9', '4', 3}
	video := slices.Concat(header, ccData, []byte{0x80})

	var (
		reorderer caption.Reorderer
		decoder   caption.Decoder
		now       time.Duration
	)
	return repeat(100_000, func() error {
		now += time.Second / 30
		video[len(header)+sequenceAt] += 1 << 6
		decoded := 0
		for found := range caption.Find(caption.H264, video) {
			for _, p := range reorderer.Push(now, caption.Picture{Time: now, CCData: found}) {
				if commands, err := decoder.Decode(p.Time, p.CCData); err != nil || len(commands) > 0 {
					return checkRead(err, false)
				}
				decoded++
			}
		}
		return checkRead(nil, decoded == 1)
	}), nil, nil
}
