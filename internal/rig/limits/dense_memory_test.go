//go:build limits && linux

package limits

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/childtv"
)

const maxAttributes = 1 << 19

// fill joins up to n parts, for as long as they fit in room.
func fill(room, n int, part func(name string) string) string {
	var b strings.Builder
	for i := range n {
		next := part("a" + strconv.FormatInt(int64(i), 36))
		if b.Len()+len(next) > room {
			break
		}
		b.WriteString(next)
	}
	return b.String()
}

// denseBodies gives the ways to fill a document, by the format's own element.
var denseBodies = map[string]func(room int, element string) string{
	"known elements": func(room int, element string) string {
		return fill(room, maxElements-9, func(string) string { return element })
	},
	"known elements with attributes": func(room int, element string) string {
		attrs := " e d c b"[:8-2*strings.Count(element, "=")]
		return fill(room, maxElements-9, func(string) string { return strings.TrimSuffix(element, "/>") + attrs + " />" })
	},
	"unknown elements": func(room int, _ string) string {
		return fill(room, maxElements-9, func(name string) string { return "<" + name + " b c d e>x</" + name + ">" })
	},
	"unknown elements in a long namespace": func(room int, _ string) string {
		return fill(room, maxElements-9, func(string) string { return "<n:a/>" })
	},
	"one unknown element": func(room int, _ string) string {
		return "<x" + fill(room-9, maxAttributes-9, func(name string) string { return " " + name + `="v"` }) + "/>"
	},
	"one known element": func(room int, element string) string {
		return strings.TrimSuffix(element, "/>") + fill(room-99, maxAttributes-9, func(name string) string { return " " + name + `="v"` }) + "/>"
	},
	"declarations": func(room int, _ string) string {
		return "<x" + fill(room-9, maxAttributes-9, func(name string) string { return " xmlns:" + name + `="v"` }) + "/>"
	},
}

func TestDensestDocumentsTakeBoundedMemory(t *testing.T) {
	const env = "LIMITS_DOCUMENT"
	if path := os.Getenv(env); path != "" {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		before, _, err := childtv.Resident(os.Getpid())
		if err != nil {
			t.Fatal(err)
		}
		if _, err := formats[filepath.Base(path)].parse(data); err != nil {
			t.Fatal(err)
		}
		_, peak, err := childtv.Resident(os.Getpid())
		if err != nil {
			t.Fatal(err)
		}
		fmt.Println(int(peak - before))
		return
	}
	for name, f := range formats {
		open := strings.Replace(f.open, ">", ` xmlns:n="urn:`+strings.Repeat("n", 252)+`">`, 1)
		for shape, body := range denseBodies {
			t.Run(name+"/"+shape, func(t *testing.T) {
				path := filepath.Join(t.TempDir(), name)
				if err := os.WriteFile(path, []byte(open+body(f.size-len(open)-len(f.close), f.element)+f.close), 0o600); err != nil {
					t.Fatal(err)
				}
				child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestDensestDocumentsTakeBoundedMemory$")
				child.Env = append(os.Environ(), env+"="+path)
				out, err := child.CombinedOutput()
				var took int
				if _, scanErr := fmt.Sscan(string(out), &took); err != nil || scanErr != nil {
					t.Fatalf("%v: %.300s", err, out)
				}
				t.Logf("%d MiB in %v", took, child.ProcessState.UserTime())
				if took > 100 {
					t.Error("that is too much")
				}
			})
		}
	}
}
