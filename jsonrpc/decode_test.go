package jsonrpc

import (
	"bytes"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"unicode/utf8"
)

// FuzzReceive holds the splitter to encoding/json, and every reply to being JSON.
func FuzzReceive(f *testing.F) {
	f.Add([]byte(`{"jsonrpc":"2.0","\u0069d":"\\\"","method":"m","params":{"a":[1,{}]}}`))
	f.Add([]byte(`[ {"id":1,"result":null}, {"id":null,"error":{"code":1}}, 3, [], {"jsonrpc":"2.0","method":"m"} ]`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var want map[string]json.RawMessage
		if utf8.Valid(data) && json.Unmarshal(data, &want) == nil {
			m := parseMessage(bytes.TrimSpace(data))
			if !bytes.Equal(m.id, want["id"]) || !bytes.Equal(m.method, want["method"]) || !bytes.Equal(m.params, nonNull(want["params"])) {
				t.Fatalf("got %q, want %q", m, want)
			}
		}
		synctest.Test(t, func(t *testing.T) {
			near, far := Pipe()
			c := NewConn(near, Config{})
			_ = far.Write(data)
			synctest.Wait()
			go c.Close()
			for reply, err := far.Read(); err == nil; reply, err = far.Read() {
				if !json.Valid(reply) || !utf8.Valid(reply) {
					t.Errorf("replied %q", reply)
				}
			}
		})
	})
}

func TestRequestsRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func() string {
		alphabet := []rune("ab \"\\{}[],:<\n\x00\x7fé\u2028😀")
		s := make([]rune, random.IntN(6))
		for i := range s {
			s[i] = alphabet[random.IntN(len(alphabet))]
		}
		return string(s)
	}
	for range 2000 {
		id, method, params := random.Uint64(), text(), map[string]string{text(): text(), text(): text()}
		data, err := encodeRequest(id, method, params)
		if err != nil || !json.Valid(data) {
			t.Fatalf("encoded %s, %v", data, err)
		}
		m := parseMessage(data)
		var got map[string]string
		if json.Unmarshal(m.params, &got) != nil || !maps.Equal(got, params) ||
			!m.isRequest() || m.callID() != id || string(unquote(m.method)) != method {
			t.Fatalf("%s was read as %q", data, m)
		}
	}
}
