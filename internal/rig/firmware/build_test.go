//go:build firmware

package firmware

import (
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const root = "../../.."

// built is the folder that stands for the guide's build/.
var built string

func TestMain(m *testing.M) {
	if err := withBuilds(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// withBuilds runs the guide's commands, but for starting the TV, and then the tests.
func withBuilds(m *testing.M) (err error) {
	if built, err = os.MkdirTemp("", "firmware"); err != nil {
		return err
	}
	defer os.RemoveAll(built)
	guide, err := os.ReadFile(root + "/docs/firmware-c.md")
	if err != nil {
		return err
	}
	commands := append(regexp.MustCompile(`(?m)^(go build|gcc|\{) .*`).FindAllString(string(guide), -1),
		"go build -o build/conform ./examples/conform")
	for _, command := range commands {
		if out, err := shell(command); err != nil {
			return fmt.Errorf("%s: %w\n%s", command, err, out)
		}
	}
	m.Run()
	return nil
}

// shell runs a command at the project's root.
func shell(command string) ([]byte, error) {
	cmd := exec.Command("sh", "-ec", strings.NewReplacer("build/", `"$BUILT"/`, "-Lbuild", `-L"$BUILT"`).Replace(command))
	cmd.Dir, cmd.Env = root, append(os.Environ(), "BUILT="+built)
	return cmd.CombinedOutput()
}

// The compiler compares the types of those that are in both.
func TestHeaderDeclaresAllThatIsExportedAndNoMore(t *testing.T) {
	header, err := os.ReadFile(root + "/examples/libpd/pd.h")
	if err != nil {
		t.Fatal(err)
	}
	var declared, exported []string
	for _, match := range regexp.MustCompile(`(?m)^\w.*\b(pd_\w+)\(`).FindAllSubmatch(header, -1) {
		declared = append(declared, string(match[1]))
	}
	library, err := elf.Open(filepath.Join(built, "libpd.so"))
	if err != nil {
		t.Fatal(err)
	}
	defer library.Close()
	symbols, err := library.DynamicSymbols()
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range symbols {
		if strings.HasPrefix(s.Name, "pd_") {
			exported = append(exported, s.Name)
		}
	}
	slices.Sort(declared)
	slices.Sort(exported)
	if len(declared) == 0 || !slices.Equal(declared, exported) {
		t.Errorf("pd.h declares %q\nlibpd.so exports %q", declared, exported)
	}
}

func TestMisuseIsAnErrorCodeAndNeverACrash(t *testing.T) {
	const flags = " -Wall -Wextra -Werror -pedantic -pthread -Iexamples/libpd -o build/misuse internal/rig/firmware/testdata/misuse.c "
	for name, command := range map[string]string{
		"C99, static":   "gcc -std=c99 -D_DEFAULT_SOURCE" + flags + "build/libpd.a",
		"C++11, shared": "g++ -std=c++11 -x c++" + flags + "-Lbuild -lpd -Wl,-rpath,'$ORIGIN'",
	} {
		t.Run(name, func(t *testing.T) {
			if out, err := shell(command); err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			out, err := exec.CommandContext(testenv.Context(t), filepath.Join(built, "misuse"), t.TempDir()).CombinedOutput()
			if err != nil || string(out) != "done\n" {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}
