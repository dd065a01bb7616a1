package layout

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

var root = os.DirFS("../../..")

// files returns the text of each of the module's files that ends in suffix.
func files(t *testing.T, suffix string) map[string]string {
	t.Helper()
	found := make(map[string]string)
	err := fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "node_modules" || entry.Name() == ".git"):
			return fs.SkipDir
		case !strings.HasSuffix(path, suffix):
			return nil
		}
		data, err := fs.ReadFile(root, path)
		found[path] = string(data)
		return err
	})
	if err != nil || len(found) == 0 {
		t.Fatalf("no %s files: %v", suffix, err)
	}
	return found
}

func TestDocsNameOnlyTestsThatExist(t *testing.T) {
	const name = `((?:Test|Fuzz|Benchmark|Example)[A-Z]\w*)`
	declared, cited := regexp.MustCompile(`(?m)^func `+name), regexp.MustCompile("`"+name)

	exists := make(map[string]bool)
	for _, source := range files(t, "_test.go") {
		for _, match := range declared.FindAllStringSubmatch(source, -1) {
			exists[match[1]] = true
		}
	}
	for path, page := range files(t, ".md") {
		for _, match := range cited.FindAllStringSubmatch(page, -1) {
			if !exists[match[1]] {
				t.Errorf("%s names %s, which does not exist", path, match[1])
			}
		}
	}
}
