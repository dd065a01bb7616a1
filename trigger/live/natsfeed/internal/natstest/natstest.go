// Package natstest runs NATS with JetStream inside a test, on loopback.
package natstest

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// Lone starts a server that belongs to no cluster.
func Lone(t testing.TB) *server.Server { return start(t, &server.Options{}) }

// Cluster starts three nodes, and returns them by name without waiting for
// their election.
func Cluster(t testing.TB) map[string]*server.Server {
	// Each node must be given a route before any has a port, so routes lead to
	// a port that is reserved for the first. The nodes learn the rest.
	seed, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	port := seed.Addr().(*net.TCPAddr).Port
	seed.Close()
	nodes := map[string]*server.Server{}
	for name := range strings.FieldsSeq("a b c") {
		nodes[name] = start(t, &server.Options{
			ServerName: name,
			Cluster:    server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: port},
			Routes:     server.RoutesFromStr(fmt.Sprintf("nats://%s", seed.Addr())),
		})
		port = server.RANDOM_PORT
	}
	return nodes
}

func start(t testing.TB, opts *server.Options) *server.Server {
	opts.Host, opts.Port = "127.0.0.1", server.RANDOM_PORT
	opts.JetStream, opts.StoreDir = true, t.TempDir()
	opts.NoLog, opts.NoSigs = true, true
	node, err := server.NewServer(opts)
	if err != nil {
		t.Fatal(err)
	}
	node.Start()
	t.Cleanup(func() {
		node.Shutdown()
		node.WaitForShutdown()
	})
	if !node.ReadyForConnections(30 * time.Second) {
		t.Fatal("NATS did not start")
	}
	return node
}

// Connect returns a connection that reconnects quickly and ends with the test.
func Connect(t testing.TB, urls string, opts ...nats.Option) *nats.Conn {
	conn, err := nats.Connect(urls, append(opts,
		nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond), nats.Timeout(10*time.Second))...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn
}
