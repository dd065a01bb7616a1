// Libpd is the A/338 receiver of package pd as a library for C and C++. Build
// it with either of these, and include pd.h:
//
//	go build -buildmode=c-shared -o build/libpd.so ./examples/libpd
//	go build -buildmode=c-archive -o build/libpd.a ./examples/libpd
//
// The header is the reference, and tv/tv.c is a program that uses it. This is
// the only package that needs cgo.
package main

import "fmt"

// main never runs in a library.
func main() {
	fmt.Println("libpd is a C library: build it with -buildmode=c-shared or -buildmode=c-archive")
}
