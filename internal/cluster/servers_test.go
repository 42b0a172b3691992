package cluster

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/asolve/asolve/solver"
)

// configured returns a server with the settings of a configuration file.
func configured(t *testing.T, configuration string, args ...any) *embeddedServer {
	t.Helper()
	path := writeFile(t, fmt.Appendf(nil, configuration, args...))
	return startServer(t, func(o *server.Options) { must(t, o.ProcessConfigFile(path)) })
}

func variables(t *testing.T, s *embeddedServer) *server.Varz {
	t.Helper()
	info, err := s.Varz(nil)
	must(t, err)
	return info
}

// expectRun solves with a worker for each of the given ways in.
func expectRun(t *testing.T, job testJob, workers ...Access) {
	t.Helper()
	for _, access := range workers {
		workWith(t, access)
	}
	job.begin(t, generate(t, "heat3d", 1000, 1), solver.Settings{Method: solver.GaussSeidel})()
	job.expectWorkers(t, len(workers), 0)
	job.expectAllHadBlocks(t)
}

func TestLimitOnSubscriptions(t *testing.T) {
	t.Parallel()
	access := Access{URL: configured(t, "max_subscriptions: %d", subscriptionsNeeded).ClientURL()}
	expectRun(t, openJob(t, JobOptions{Access: access, WaitFor: 5}), access, access, access, access, access)

	access = Access{URL: configured(t, "max_subscriptions: %d", subscriptionsNeeded-1).ClientURL()}
	if _, err := Open(t.Context(), JobOptions{Access: access}); !errors.Is(err, ErrForbidden) || !strings.Contains(err.Error(), "max_subscriptions") {
		t.Errorf("the coordinator got %v", err)
	}
	access = Access{URL: configured(t, "max_subscriptions: 1").ClientURL()}
	if err := Work(t.Context(), WorkerOptions{Access: access}); !errors.Is(err, ErrForbidden) {
		t.Errorf("a worker got %v", err)
	}
}

func TestLimitOnConnections(t *testing.T) {
	t.Parallel()
	expectRefusal(t, Access{URL: configured(t, "max_connections: 1").ClientURL()}, "two connections for each process")
}

func TestJetStreamWithoutALeader(t *testing.T) {
	t.Parallel()
	const configuration = "server_name: %s\ncluster { name: c, listen: \"127.0.0.1:-1\", routes: [%q] }"
	// A route must be named, and this one leads nowhere until the second server is there.
	nowhere := startProxy(t, "", unlimited, trouble{})
	first := configured(t, configuration, "first", nowhere.url)
	job := openJob(t, JobOptions{Access: Access{URL: first.ClientURL()}, WaitFor: 1})
	job.said.await(t, "is not ready", 1)
	second := configured(t, configuration, "second", "nats://"+first.ClusterAddr().String())
	expectRun(t, job, Access{URL: second.ClientURL()})
}

func TestTLSHandshakeFirst(t *testing.T) {
	t.Parallel()
	own := selfSigned(t)
	s := configured(t, "tls { cert_file: %q, key_file: %q, handshake_first: true }", own.CertFile, own.KeyFile)
	access := Access{URL: "tls://" + s.Addr().String(), CAFile: own.CAFile}
	expectRun(t, openJob(t, JobOptions{Access: access, WaitFor: 2}), access, Access{URL: s.Addr().String(), CAFile: own.CAFile})
}

func TestLeafNodes(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		hub, leaf string
		onLeaf    bool // the coordinator is, and not the worker
	}{
		"two domains":        {hub: "jetstream { domain: hub }", leaf: "jetstream { domain: edge }"},
		"hub without domain": {leaf: "jetstream { domain: edge }"},
		"plain leaf":         {hub: "jetstream { domain: hub }", leaf: "jetstream: false"},
		"plain hub":          {hub: "jetstream: false", leaf: "jetstream { domain: edge }", onLeaf: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			hub := configured(t, "%s\nleafnodes { listen: \"127.0.0.1:-1\" }", c.hub)
			leaf := configured(t, "%s\nleafnodes { remotes: [{ url: \"nats://127.0.0.1:%d\" }] }", c.leaf, variables(t, hub).LeafNode.Port)
			coordinator, worker := Access{URL: hub.ClientURL()}, Access{URL: leaf.ClientURL()}
			if c.onLeaf {
				coordinator, worker = worker, coordinator
			}
			job := openJob(t, JobOptions{Access: coordinator, WaitFor: 1})
			expectRun(t, job, worker)
			if _, err := job.session.leases.Get(t.Context(), job.currentMembers()[0].key); err != nil {
				t.Errorf("the worker has no lease: %v", err)
			}
		})
	}
}

func TestWebSocketUnderAPath(t *testing.T) {
	t.Parallel()
	s := configured(t, `websocket { listen: "127.0.0.1:-1", no_tls: true }`)
	routes := http.NewServeMux()
	routes.Handle("/nats/east", httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: strings.TrimPrefix(s.WebsocketURL(), "ws://")}))
	front := httptest.NewServer(routes)
	t.Cleanup(front.Close)
	access := Access{URL: "ws://" + front.Listener.Addr().String() + "/nats/east"}
	expectRun(t, openJob(t, JobOptions{Access: access, WaitFor: 1}), access)
}
