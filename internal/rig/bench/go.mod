module github.com/secondscreen/secondscreen/internal/rig/bench

go 1.26.0

require (
	github.com/coder/websocket v1.8.15
	github.com/creachadair/jrpc2 v1.3.6
	github.com/filecoin-project/go-jsonrpc v0.10.3
	github.com/gorilla/websocket v1.5.3
	github.com/secondscreen/secondscreen v0.0.0
	github.com/sourcegraph/jsonrpc2 v0.2.5
)

require (
	github.com/creachadair/mds v0.31.0 // indirect
	github.com/golang/groupcache v0.0.0-20200121045136-8c9f03a8e57e // indirect
	github.com/google/uuid v1.6.0 // indirect
	github.com/ipfs/go-log/v2 v2.9.2 // indirect
	github.com/mattn/go-isatty v0.0.22 // indirect
	go.opencensus.io v0.24.0 // indirect
	go.uber.org/multierr v1.11.0 // indirect
	go.uber.org/zap v1.28.0 // indirect
	golang.org/x/net v0.64.0 // indirect
	golang.org/x/sync v0.25.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
	golang.org/x/xerrors v0.0.0-20191204190536-9bdfabe68543 // indirect
)

replace github.com/secondscreen/secondscreen => ../../..
