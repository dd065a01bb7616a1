// Package firmware tests examples/libpd from C and C++, with the commands of
// docs/firmware-c.md. The tests need gcc, g++ and the build tag firmware. They
// use SSDP's standard port on loopback, so no other TV may run there:
//
//	go test -tags firmware ./internal/rig/firmware
package firmware
