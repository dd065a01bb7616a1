module github.com/secondscreen/secondscreen

go 1.26.0

// An npm package of the tests ships Go code of its own.
ignore ./internal/rig/interop/peers/node_modules

require (
	github.com/asticode/go-astits v1.16.0
	github.com/coder/websocket v1.8.15
	github.com/google/go-cmp v0.7.0
	github.com/huin/goupnp v1.3.1
	go.uber.org/goleak v1.3.0
	golang.org/x/net v0.64.0
	golang.org/x/sys v0.50.0
	golang.org/x/text v0.44.0
	pgregory.net/rapid v1.3.0
)

require (
	github.com/asticode/go-astikit v0.30.0 // indirect
	golang.org/x/sync v0.25.0 // indirect
)
