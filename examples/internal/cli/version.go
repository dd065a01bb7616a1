package cli

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path"
	"runtime"
	"runtime/debug"
)

// VersionFlag defines -version, which prints the program's version and exits.
func VersionFlag(flags *flag.FlagSet) {
	flags.BoolFunc("version", "print the version and exit", func(string) error {
		info, _ := debug.ReadBuildInfo() // nil in a program built without modules
		fmt.Println(version(cmp.Or(info, &debug.BuildInfo{Path: os.Args[0]})))
		os.Exit(0)
		return nil
	})
}

// version names the program, the SDK's version, the compiler and the platform.
// Go derives the version from the tag or the commit, except under "go run".
func version(info *debug.BuildInfo) string {
	return fmt.Sprintf("%s %s %s %s/%s", path.Base(info.Path), cmp.Or(info.Main.Version, "(devel)"),
		runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
