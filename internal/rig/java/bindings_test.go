package java

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	_ "github.com/secondscreen/secondscreen/a338/mobile" // gobind needs its dependencies in go.mod
)

const sdk = "github.com/secondscreen/secondscreen"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run runs a program in dir to its end, and fails the test if it fails.
func run(t *testing.T, dir, name string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
}

// generate returns a folder with what gobind makes of a package.
func generate(t *testing.T, langs, pkg string) string {
	t.Helper()
	dir := t.TempDir()
	run(t, ".", "go", "tool", "gobind", "-lang="+langs, "-outdir="+dir, pkg)
	return dir
}

// readTree returns the text of each file below dir, by its path from there.
func readTree(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := make(map[string]string)
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, path))
		files[path] = string(data)
		return err
	}))
	return files
}

var skipped = regexp.MustCompile(`(?m)^.*\bskipped\b.*$`)

func TestGobindSkipsNothing(t *testing.T) {
	files := readTree(t, generate(t, "go,java,objc", sdk+"/a338/mobile"))
	for path, text := range files {
		for _, line := range skipped.FindAllString(text, -1) {
			t.Errorf("%s: %s", path, line)
		}
	}

	const header = "src/gobind/Mobile.objc.h"
	for path, want := range map[string]string{
		"java/mobile/Connection.java":    "Subscription watchAlerts(AlertListener listener);",
		"java/mobile/AlertListener.java": "void onAlerts(AlertList alerts) throws Exception;",
		header:                           "- (BOOL)onAlerts:(MobileAlertList* _Nullable)alerts error:",
	} {
		if !strings.Contains(files[path], want) {
			t.Errorf("%s lacks %q", path, want)
		}
	}

	for why, pattern := range map[string]string{
		"is a reserved word, and got an underscore": `[a-z]_[;:]`,
		"hides a member of NSObject":                `[ )](description|hash|class|copy|release|retain);`,
		"does not throw in Swift":                   `(?m)^(FOUNDATION_EXPORT |- \(NSString\*).*NSError\* _Nullable\*.*$|ret0_`,
	} {
		for _, found := range regexp.MustCompile(pattern).FindAllString(files[header], -1) {
			t.Errorf("%s: %q %s", header, found, why)
		}
	}
}

// This fails if gobind finds another way to say that it left something out.
func TestSkippingIsNoticed(t *testing.T) {
	files := readTree(t, generate(t, "java,objc", "./testdata/unbindable"))
	for _, path := range []string{"java/unbindable/Unbindable.java", "src/gobind/Unbindable.objc.h"} {
		if !skipped.MatchString(files[path]) {
			t.Errorf("%s does not say what was skipped:\n%s", path, files[path])
		}
	}
}
