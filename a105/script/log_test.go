package script_test

import (
	"log/slog"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105/script"
)

func TestSecretIsNeverLogged(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	r := newRig(t, script.Config{Logger: slog.New(slog.NewTextHandler(file, &slog.HandlerOptions{Level: secondscreen.LevelTrace}))})
	p := r.launch("e=1.1")
	p.listen("trigger")
	p.call("createApplication", `{"url":"`+p.run.ScriptURL+`"}`)
	p.call("unknown", `{}`)
	p.at(p.run.ScriptURL).call("destroyApplication", `{}`) // A refusal logs the Origin.
	r.ok(r.Close())

	log, err := os.ReadFile(file.Name())
	r.ok(err)
	if text := string(log); strings.Contains(text, path.Base(path.Dir(p.run.ScriptURL))) || !strings.Contains(text, "/xxxxx/script.js") {
		t.Errorf("the log is\n%s", text)
	}
}
