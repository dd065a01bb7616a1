package cii

import (
	"errors"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/ws"
)

func TestLargestMessageFromTheTVIsRead(t *testing.T) {
	url, _ := scriptTV(t, false, wholeJSON+strings.Repeat(" ", maxMessage-len(wholeJSON)))
	equal(t, dial(t, url, nil).State(), wholeState())
}

func TestLargestMessageFromACompanionIsIgnored(t *testing.T) {
	_, url := startServer(t, Config{})
	conn := dialRaw(t, url)
	readText(t, conn)
	must(t, conn.Write(ws.Binary, make([]byte, maxIgnored)))
	must(t, conn.Write(ws.Text, []byte("\xff"))) // Its close code shows that the server read on.
	_, _, err := conn.Read()
	if closed, ok := errors.AsType[*ws.CloseError](err); !ok || closed.Code != 1007 {
		t.Errorf("got %v, want close code 1007", err)
	}
}
