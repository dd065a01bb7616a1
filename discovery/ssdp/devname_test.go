package ssdp

import "testing"

func TestPlainDevNameAllocatesLittle(t *testing.T) {
	reply := []byte("HTTP/1.1 200 OK\r\nST: " + primary + "\r\nOPT: x\r\n\r\n<DevName>Salón</DevName>\r\n")
	n := testing.AllocsPerRun(100, func() {
		if m, err := Parse(reply); err != nil || m.DevName != "Salón" {
			t.Fatalf("DevName = %q, %v", m.DevName, err)
		}
	})
	if n > 3 {
		t.Errorf("%v allocations, want 3 at most", n)
	}
}

// A space in the start tag means nothing, but sends the body to the XML parser.
func FuzzDevNameShortcut(f *testing.F) {
	for _, name := range []string{"", " Den ", "Salón 📺", "A &amp; B", "a]]>b", "a\r\nb", "\x01", "caf\xe9", "\uFFFE", "\uFEFFa", "<b/>"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if len(name) < maxDatagram/2 {
			equal(t, parseDevName("<DevName>"+name+"</DevName>"), parseDevName("<DevName >"+name+"</DevName>"))
		}
	})
}
