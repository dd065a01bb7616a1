package layout

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/secondscreen/secondscreen"

// A rule forbids some packages to depend on others. A name that ends in "/..."
// also covers everything below it.
type rule struct {
	why      string
	from, to []string
	except   []string
	direct   bool // only a package's own imports count
}

var (
	everything = []string{"..."}
	television = []string{"a338/...", "a105/...", "dvbcss/...", "trigger/...", "tpt/..."}
)

var rules = []rule{
	{why: "the standards meet only in an application", from: []string{"a338/..."}, to: []string{"a105/...", "dvbcss/..."}},
	{why: "the standards meet only in an application", from: []string{"a105/..."}, to: []string{"a338/...", "dvbcss/..."}},
	{why: "the standards meet only in an application", from: []string{"dvbcss/..."}, to: []string{"a338/...", "a105/..."}},
	{why: "the foundations know nothing of television", from: []string{"discovery/...", "jsonrpc/..."}, to: television},
	{why: "the 2015 edition is for those who ask for it", from: []string{"a338/pd", "a338/cd"}, to: []string{"a338/cs2015"}},
	{
		why:  "a receiver must stay small",
		from: []string{"a338/pd"},
		to:   []string{"regexp", "github.com/huin/goupnp/..."},
	},
	{why: "formats lie below the engine", from: []string{"trigger/...", "tpt/..."}, to: []string{"a105/..."}},
	{
		why:  "a format needs no HTTP",
		from: []string{"a338", "a338/aeat", "a338/esg", "a338/osn", "trigger", "trigger/caption", "tpt"},
		to:   []string{"net/http"},
	},
	{
		why:  "one package wraps the WebSocket library",
		from: everything, except: []string{"internal/ws"}, direct: true,
		to: []string{"github.com/coder/websocket/..."},
	},
	{
		why:  "only tests use these",
		from: everything,
		to:   []string{"github.com/google/go-cmp/...", "go.uber.org/goleak/...", "pgregory.net/rapid/..."},
	},
	{
		why:  "only those who ask for transport streams link a demultiplexer",
		from: everything, except: []string{"trigger/internal/mpegts", "trigger/extract", "trigger/insert", "examples/..."},
		to: []string{"github.com/asticode/..."},
	},
	{
		why:  "internal lies below all but the root package",
		from: []string{"internal/..."}, except: []string{"internal/rig/..."},
		to: slices.Concat(television, []string{"discovery/...", "jsonrpc/...", "internal/rig/..."}),
	},
	{why: "cgo would end easy cross-builds", from: everything, except: []string{"examples/libpd"}, to: []string{"C"}, direct: true},
	{why: "examples use only the public API", from: []string{"examples/..."}, to: []string{"internal/..."}, direct: true},
}

func covers(patterns []string, path string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		root, tree := strings.CutSuffix(pattern, "/...")
		return pattern == "..." || path == root || tree && strings.HasPrefix(path, root+"/")
	})
}

func TestImportRules(t *testing.T) {
	const format = `{{.ImportPath}}|{{join .Imports " "}}|{{join .Deps " "}}`
	out, err := exec.CommandContext(t.Context(), "go", "list", "-f", format, module+"/...").Output()
	if err != nil || !strings.Contains(string(out), module+"/jsonrpc|") {
		t.Fatalf("go list: %v\n%s", err, out)
	}
	for line := range strings.Lines(strings.ReplaceAll(string(out), module+"/", "")) {
		fields := strings.Split(line, "|")
		path, imports, deps := fields[0], strings.Fields(fields[1]), strings.Fields(fields[2])
		for _, r := range rules {
			if !covers(r.from, path) || covers(r.except, path) {
				continue
			}
			used := deps
			if r.direct {
				used = imports
			}
			for _, dep := range used {
				if covers(r.to, dep) {
					t.Errorf("%s depends on %s, but %s", path, dep, r.why)
				}
			}
		}
	}
}
