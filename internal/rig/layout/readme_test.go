package layout

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var goBlock = regexp.MustCompile("(?s)```go\n(.*?)```")

// The README's code is excerpts of a program, and the guides' whole programs
// stand alone. All of them must compile.
func TestDocsCodeCompiles(t *testing.T) {
	mainJob, err := os.ReadFile("testdata/mainjob/main.go")
	if err != nil {
		t.Fatal(err)
	}
	overlay := make(map[string]string)
	packages := []string{"./testdata/mainjob"}
	excerpts := 0
	for name, page := range files(t, ".md") {
		for _, block := range goBlock.FindAllStringSubmatch(page, -1) {
			switch code := block[1]; {
			case strings.Contains("\n"+code, "\npackage "):
				dir := fmt.Sprintf("./testdata/%s%d", strings.TrimSuffix(path.Base(name), ".md"), len(packages))
				packages = append(packages, dir)
				overlay[dir+"/main.go"] = writeTemp(t, []byte(code))
			case name == "README.md":
				excerpts++
				if !strings.Contains(strings.ReplaceAll(string(mainJob), "\n\t", "\n"), code) {
					t.Errorf("this is not in testdata/mainjob:\n%s", code)
				}
			}
		}
	}
	if excerpts < 2 {
		t.Error("the README lacks its TV or its phone")
	}
	replace, err := json.Marshal(map[string]map[string]string{"Replace": overlay})
	if err != nil {
		t.Fatal(err)
	}
	// Asking for export data compiles each package and links none.
	args := append([]string{"list", "-export", "-overlay", writeTemp(t, replace)}, packages...)
	if out, err := exec.CommandContext(t.Context(), "go", args...).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func writeTemp(t *testing.T, data []byte) string {
	name := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(name, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func TestDocsLinkToFilesThatExist(t *testing.T) {
	link := regexp.MustCompile(`(?:\]\(|src=")([\w./-]+)[)"#]`)
	for name, page := range files(t, ".md") {
		for _, match := range link.FindAllStringSubmatch(goBlock.ReplaceAllString(page, ""), -1) {
			if _, err := fs.Stat(root, path.Join(path.Dir(name), match[1])); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}
