package java

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/rig/nonetlink"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// buildLibrary turns gobind's output in dir into dir/libgojni.so for this
// machine. gobind writes for Android, so the marks of that are taken off.
func buildLibrary(t *testing.T, dir string) {
	here, err := os.Getwd()
	check(t, err)
	javac, err := exec.LookPath("javac")
	check(t, err)
	javac, err = filepath.EvalSymlinks(javac)
	check(t, err)
	include := filepath.Join(javac, "../../include")

	src := t.TempDir()
	write := func(name, text string) { check(t, os.WriteFile(filepath.Join(src, name), []byte(text), 0o600)) }
	androidOnly := regexp.MustCompile(`(?m)^//(go:build .*|#cgo .*(-llog|-Werror))$`)
	for name, text := range readTree(t, filepath.Join(dir, "src/gobind")) {
		if filepath.Ext(name) != ".h" {
			name = strings.Replace(name, "_android.", "_jni.", 1)
		}
		write(name, androidOnly.ReplaceAllString(text, "//"))
	}
	write("flags.go", fmt.Sprintf(`package main
// #cgo CFLAGS: -D__GOBIND_ANDROID__ -Wno-incompatible-pointer-types -I%s/standins -I%s -I%[2]s/linux
import "C"`, here, include))

	module := readTree(t, here)
	write("go.mod", strings.Replace(module["go.mod"], "=> ../../..", "=> "+filepath.Join(here, "../../.."), 1))
	write("go.sum", module["go.sum"])
	run(t, src, "go", "build", "-buildmode=c-shared", "-buildvcs=false", "-o", filepath.Join(dir, "libgojni.so"))
}

// buildClasses compiles gobind's Java in dir, and Phone, into dir/classes.
func buildClasses(t *testing.T, dir string) {
	classes := filepath.Join(dir, "classes")
	generated, err := filepath.Glob(filepath.Join(dir, "java/*/*.java"))
	check(t, err)
	run(t, ".", "javac", append([]string{"-encoding", "UTF-8", "-d", classes, "standins/android/content/Context.java"}, generated...)...)
	run(t, ".", "javac", "-Xlint:all", "-Werror", "-cp", classes, "-d", classes, "Phone.java")
}

// A process is a program that the test talks to, line by line.
type process struct {
	t      *testing.T
	stdin  io.Writer
	stdout *bufio.Scanner
}

func start(t *testing.T, how func(*exec.Cmd) error, cmd *exec.Cmd) *process {
	stdin, err := cmd.StdinPipe()
	check(t, err)
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	cmd.Stderr = t.Output()
	check(t, how(cmd))
	t.Cleanup(func() { _ = cmd.Wait() }) // its context kills it
	return &process{t, stdin, bufio.NewScanner(stdout)}
}

func (p *process) line() string {
	p.t.Helper()
	if !p.stdout.Scan() {
		p.t.Fatal("the program has ended")
	}
	p.t.Log(p.stdout.Text())
	return p.stdout.Text()
}

func (p *process) expect(patterns ...string) {
	p.t.Helper()
	for _, pattern := range patterns {
		if got := p.line(); !regexp.MustCompile("^" + pattern + "$").MatchString(got) {
			p.t.Fatalf("got %q, want %q", got, pattern)
		}
	}
}

// alert has examples/pd broadcast an alert with a map and a Spanish headline.
func (p *process) alert(priority int, headline string) {
	p.t.Helper()
	file := filepath.Join(p.t.TempDir(), "alert.xml")
	check(p.t, os.WriteFile(file, fmt.Appendf(nil, `<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">
<AEA aeaId="a%d" issuer="TEST" audience="public" aeaType="alert" priority="%[1]d">
<Header><EventDesc xml:lang="en">Warning</EventDesc><EventDesc xml:lang="es">%s</EventDesc></Header>
<AEAText xml:lang="en">A test.</AEAText><Media url="map.txt" contentType="text/plain"/>
</AEA></AEAT>`, priority, headline), 0o600))
	_, err := fmt.Fprintln(p.stdin, "alert", file)
	check(p.t, err)
	p.expect("ok")
}

func TestJavaPhoneWithoutNetlink(t *testing.T) {
	dir := generate(t, "go,java", sdk+"/a338/mobile")
	buildLibrary(t, dir)
	buildClasses(t, dir)
	pd := filepath.Join(dir, "pd")
	run(t, "../../..", "go", "build", "-o", pd, "./examples/pd")

	ctx, cancel := context.WithTimeout(t.Context(), 90*time.Second)
	defer cancel()
	media, loopback := t.TempDir(), testenv.Loopback(t)
	check(t, os.WriteFile(filepath.Join(media, "map.txt"), []byte("a map of the river"), 0o600))
	tv := start(t, (*exec.Cmd).Start, exec.CommandContext(ctx, pd, "-iface", loopback, "-name", "TV for Java", "-media", media))
	for line := tv.line(); line != "ready"; {
		line = tv.line()
	}

	phone := start(t, nonetlink.Start, exec.CommandContext(ctx, "java", "-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8",
		"-Djava.library.path="+dir, "-cp", filepath.Join(dir, "classes"), "Phone", loopback, "TV for Java", t.TempDir()))
	phone.expect("without interfaces: .*Client.setInterfaces.*", "found: TV for Java", "alerts: none")
	tv.alert(3, "Inundación 🌊")
	phone.expect("alert: Inundación 🌊 with a map of the river", "afterwards: closed")
	tv.alert(4, "Tornado")
	phone.expect("launch: javaphone://alerts", "alert: Tornado", "done")
}
