module github.com/secondscreen/secondscreen/internal/rig/java

go 1.26.0

require github.com/secondscreen/secondscreen v0.0.0

require (
	github.com/coder/websocket v1.8.15 // indirect
	golang.org/x/mobile v0.0.0-20261202152028-1141fba19917 // indirect
	golang.org/x/mod v0.43.0 // indirect
	golang.org/x/net v0.64.0 // indirect
	golang.org/x/sync v0.25.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
	golang.org/x/tools v0.53.0 // indirect
)

replace github.com/secondscreen/secondscreen => ../../..

tool golang.org/x/mobile/cmd/gobind
