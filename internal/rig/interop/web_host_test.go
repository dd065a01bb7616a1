//go:build interop

package interop

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338/web"
)

// A host runs JavaScript, with the web module as the global secondscreen, the
// exports of scripted-tv.mjs as globals too, and the options that it needs.
type host struct{ browser }

// run evaluates a script, and waits for it. Each %s is an argument, in JSON.
func (h host) run(format string, args ...any) {
	h.t.Helper()
	literals := make([]any, len(args))
	for i, arg := range args {
		literals[i] = must(json.Marshal(arg))
	}
	h.step("run", "(async () => {"+fmt.Sprintf(format, literals...)+"})()")
}

// gives waits until an expression has a value.
func (h host) gives(expression string, want any) {
	h.t.Helper()
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(want); err != nil {
		h.t.Fatal(err)
	}
	h.step("gives", expression, strings.TrimSpace(text.String()))
}

// script connects the global client to a new ScriptedTV, after setup has run.
func (h host) script(setup string, args ...any) {
	h.t.Helper()
	h.run(`globalThis.client?.close(); globalThis.tv = new ScriptedTV();`+setup+
		`; globalThis.client = tv.connect(secondscreen); globalThis.seen = watch(client)`, args...)
	h.gives(`seen.status.state`, "connected")
}

// connect connects the global client to a real TV.
func (h host) connect(address string) {
	h.t.Helper()
	h.run(`globalThis.client?.close(); globalThis.client = secondscreen.connect(%s, options); globalThis.seen = watch(client)`, address)
	h.gives(`seen.status.state`, "connected")
}

func (h host) setClock(at time.Time) {
	h.t.Helper()
	h.run(`Date.now = () => %s`, at.UnixMilli())
}

// startChromium shows an empty page, whose origin is not the TV's. With a TV, it
// imports the module from there.
func startChromium(t *testing.T, tvOrigin string) host {
	t.Helper()
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServer(http.Dir("peers")))
	mux.Handle("/companion/secondscreen.js", web.Handler())
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<!doctype html>") })
	site := httptest.NewServer(mux)
	t.Cleanup(site.Close)
	h := host{browser{startNode(t, "browser.js", site.URL, tvOrigin)}}
	h.expect("ready")
	h.run(`Object.assign(globalThis, await import('/scripted-tv.mjs'), { secondscreen: await import(%s), options: {} })`,
		tvOrigin+"/companion/secondscreen.js")
	return h
}

// startNodeHost imports the module from its source. The flags are Node's.
func startNodeHost(t *testing.T, flags ...string) host {
	t.Helper()
	h := host{browser{start(t, "node", append(flags, "peers/node-host.js")...)}}
	h.expect("ready")
	h.run(`Object.assign(globalThis, await load('./scripted-tv.mjs'), { secondscreen: await load(%s), options: {} })`, moduleSource)
	return h
}

// moduleSource is relative to node-host.js.
const moduleSource = "../../../../a338/web/secondscreen.js"

// inEachHost runs a test that needs no real TV.
func inEachHost(t *testing.T, test func(*testing.T, host)) {
	t.Run("Chromium", func(t *testing.T) { test(t, startChromium(t, "")) })
	t.Run("Node", func(t *testing.T) { test(t, startNodeHost(t)) })
}

// installModule packs the module, and returns a project that has installed it.
func installModule(t *testing.T) string {
	t.Helper()
	project := t.TempDir()
	writeFile(t, project, "package.json", `{"type": "module"}`)
	tarball := runIn(t, project, "npm", "pack", "--silent", must(filepath.Abs("../../../a338/web")))
	runIn(t, project, "npm", "install", "--offline", "--no-audit", "--no-fund", "./"+tarball)
	return project
}

func writeFile(t *testing.T, folder, name, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// runIn returns what a program prints.
func runIn(t *testing.T, folder, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stderr = folder, t.Output()
	cmd.Env = append(os.Environ(), "npm_config_cache="+t.TempDir(), "npm_config_update_notifier=false")
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd.Args, err, out)
	}
	return strings.TrimSpace(string(out))
}
