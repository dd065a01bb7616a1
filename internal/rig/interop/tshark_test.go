//go:build interop

package interop

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// The ports of the datagrams that mark the start and the end of a capture. The
// second is a DNS message cut short, which shows that a malformed frame is seen.
const (
	startPort = "9"
	endPort   = "53"
)

// A capture is tshark, dissecting what passes on loopback.
type capture struct{ *process }

// startCapture returns once tshark sees packets.
func startCapture(t *testing.T) capture {
	t.Helper()
	// Other dissectors would claim a connection whose random port is theirs, and
	// then call it malformed.
	used := strings.Fields("frame eth ethertype ip ipv6 tcp udp dns ssdp http websocket xml json data data-text-lines media")
	var unused []byte
	for line := range strings.Lines(string(must(exec.Command("tshark", "-G", "protocols").Output()))) {
		if name := strings.TrimSpace(strings.Split(line, "\t")[2]); !slices.Contains(used, name) {
			unused = append(unused, name+"\n"...)
		}
	}
	config := t.TempDir()
	if err := os.WriteFile(filepath.Join(config, "disabled_protos"), unused, 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("WIRESHARK_CONFIG_DIR", config)
	c := capture{start(t, "tshark", "-i", "lo", "-n", "-l", "-d", "tcp.port==1-65535,http",
		"-o", "websocket.text_type:As json", "-o", "tcp.reassemble_out_of_order:TRUE",
		"-Y", "udp || tcp.len > 0", "-T", "fields",
		"-e", "udp.dstport", "-e", "frame.protocols", "-e", "_ws.malformed", "-e", "_ws.expert.group", "-e", "_ws.col.Info")}
	for range 600 {
		mark(t, startPort)
		select {
		case _, running := <-c.lines:
			if !running {
				t.Fatal("tshark ended")
			}
			return c
		case <-time.After(100 * time.Millisecond):
		}
	}
	t.Fatal("tshark sees no packet")
	return c
}

// mark sends one byte to a port of our own.
func mark(t *testing.T, port string) {
	t.Helper()
	socket := must(net.ListenPacket("udp", "127.0.0.1:"+port))
	defer socket.Close()
	must(socket.WriteTo([]byte{0}, socket.LocalAddr()))
}

// finish checks every frame so far, and returns a line for each.
func (c capture) finish() (frames []string) {
	c.t.Helper()
	const malformedGroup = "117440512" // of Wireshark's expert information
	mark(c.t, endPort)
	for {
		frame := c.expect("")
		fields := strings.Split(frame, "\t")
		malformed := fields[2] != "" || strings.Contains(fields[3], malformedGroup)
		if fields[0] == endPort {
			if !malformed {
				c.t.Errorf("a frame that was cut short passed: %s", frame)
			}
			return frames
		}
		if malformed {
			c.t.Errorf("malformed frame: %s", frame)
		}
		frames = append(frames, frame)
	}
}

func TestTsharkFindsNoMalformedFrame(t *testing.T) {
	inOwnNetwork(t, func() {
		capture := startCapture(t)
		tv := startTV(t)
		tv.command("alert", floodAlert)
		tv.command("appurl", "http://tv.example/quiz", "Quiz")
		for _, session := range []struct {
			proto, printed string
			frames         []string
		}{
			{"a338", "Flash Flood Warning", []string{":ssdp", ":http:xml", "101 Switching", ":websocket:json"}},
			{"a338-2015", "Flash Flood Warning", []string{":ssdp", ":websocket:json"}},
			{"a105", "app: Quiz", []string{":ssdp", "SUBSCRIBE /", "NOTIFY /", "POST /"}},
			{"dvbcss", "position: ", []string{":ssdp", "POST /", ":websocket:json"}},
		} {
			phone := startExample(t, "cd", "-proto", session.proto)
			phone.expect(session.printed)
			phone.stop()
			frames := strings.Join(capture.finish(), "\n")
			for _, want := range session.frames {
				if !strings.Contains(frames, want) {
					t.Errorf("%s: no frame has %q:\n%s", session.proto, want, frames)
				}
			}
		}
	})
}
