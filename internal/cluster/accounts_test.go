package cluster

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/asolve/asolve/solver"
)

// startConfigured returns a server with the accounts of a configuration file, and the URL
// of its user "u".
func startConfigured(t *testing.T, configuration string) (url string) {
	t.Helper()
	s := configured(t, "%s", configuration)
	return withSecret(s.ClientURL(), "u:s3cret")
}

func withSecret(url, secret string) string { return strings.Replace(url, "//", "//"+secret+"@", 1) }

func expectJobToRun(t *testing.T, url string) {
	t.Helper()
	job := openJob(t, JobOptions{Access: Access{URL: url}, WaitFor: 1})
	workHere(t, url, 1)
	job.begin(t, generate(t, "heat3d", 8000, 1), solver.Settings{})()
	job.expectWorkers(t, 1, 0)
}

func TestAccountsWithLimits(t *testing.T) {
	t.Parallel()
	for _, limits := range []string{"max_mem: 100K, max_file: 100M", "max_mem: 100M, max_file: 100M, max_bytes_required: true"} {
		expectJobToRun(t, startConfigured(t, fmt.Sprintf("accounts { A { jetstream { %s }, users [{user: u, password: s3cret}] } }", limits)))
	}
}

func TestPermissions(t *testing.T) {
	t.Parallel()
	list := func(text string) []string { return regexp.MustCompile(`\S+\.>`).FindAllString(text, -1) }
	allowing := func(publish, subscribe []string) string {
		return startConfigured(t, fmt.Sprintf(
			`accounts { A { jetstream: enabled, users [{user: u, password: s3cret, permissions: {publish: ["%s"], subscribe: ["%s"]}}] } }`,
			strings.Join(publish, `", "`), strings.Join(subscribe, `", "`)))
	}
	publish, subscribe := list(publishedSubjects), list(subscribedSubjects)
	expectJobToRun(t, allowing(publish, subscribe))

	without := func(subjects []string, denied string) []string {
		return slices.DeleteFunc(slices.Clone(subjects), func(s string) bool { return s == denied })
	}
	for subject, url := range map[string]string{
		`"$KV.`:     allowing(without(publish, "$KV.>"), subscribe),
		`"$JS.API.`: allowing(without(publish, "$JS.API.>"), subscribe),
		`"asolve.`:  allowing(publish, without(subscribe, "asolve.>")),
	} {
		if _, err := Open(t.Context(), JobOptions{Access: Access{URL: url}}); !errors.Is(err, ErrForbidden) || !strings.Contains(err.Error(), subject) {
			t.Errorf("got %v, want a refusal that names %s", err, subject)
		}
	}
	err := Work(t.Context(), WorkerOptions{Access: Access{URL: allowing(without(publish, "asolve.>"), subscribe)}})
	if !errors.Is(err, ErrForbidden) {
		t.Errorf("a worker ended with %v", err)
	}
}

func TestTokenRefusedForAWhile(t *testing.T) {
	t.Parallel()
	guarded := func(token string) *embeddedServer {
		return startServer(t, func(o *server.Options) { o.Authorization = token })
	}
	first, refusing, last := guarded("s3cret"), guarded("another"), guarded("s3cret")
	p := startProxy(t, first.Addr().String(), unlimited, trouble{})
	switchTo := func(s *embeddedServer) { p.backend.Store(new(s.Addr().String())) }
	url := withSecret(p.url, "s3cret")
	job := openJob(t, JobOptions{Access: Access{URL: url}})
	workHere(t, url, 1)
	job.awaitMembers(t, 1)

	switchTo(refusing)
	first.Shutdown()
	await(t, "each client to be refused several times", func() bool {
		info, err := refusing.Varz(nil)
		return err == nil && info.TotalConnections >= 16
	})
	job.awaitMembers(t, 0)
	switchTo(last)
	job.awaitMembers(t, 1)
}

func TestEachServerGetsItsOwnToken(t *testing.T) {
	t.Parallel()
	var urls []string
	servers := map[string]*embeddedServer{}
	for _, token := range []string{"first", "second"} {
		s := startServer(t, func(o *server.Options) { o.Authorization = token })
		// The proxy keeps the port when the server has gone.
		p := startProxy(t, s.Addr().String(), unlimited, trouble{})
		servers[s.ID()], urls = s, append(urls, withSecret(p.url, token))
		go func() { s.WaitForShutdown(); p.backend.Store(new(string)) }()
	}
	conn, err := Access{URL: strings.Join(urls, ",")}.dial(t.Context(), t.Logf)
	must(t, err)
	defer conn.Close()
	id := conn.control.ConnectedServerId()
	servers[id].Shutdown()
	await(t, "the other server to let the client in", func() bool { return conn.IsConnected() && conn.control.ConnectedServerId() != id })
}
