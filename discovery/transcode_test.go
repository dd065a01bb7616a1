package discovery_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/secondscreen/secondscreen/discovery"
)

func TestTranscodeReadsAnUnknownEncoding(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<?xml version="1.0" encoding="GBK"?><root><device><friendlyName>`+"\xb5\xe7"+`</friendlyName></device></root>`)
	}))
	defer server.Close()

	dev, err := discovery.Describe(t.Context(), server.URL, &discovery.Config{
		Transcode: func(encoding string, document []byte) ([]byte, error) {
			if encoding != "GBK" {
				return nil, fmt.Errorf("asked for %q", encoding)
			}
			return bytes.ReplaceAll(document, []byte("\xb5\xe7"), []byte("电")), nil
		},
	})
	if err != nil || dev.Name != "电" {
		t.Errorf("name %q, error %v", dev.Name, err)
	}
}
