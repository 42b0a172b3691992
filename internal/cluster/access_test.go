package cluster

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/asolve/asolve/solver"
)

// Only the options are made here: nothing is bound or dialled.
func TestListenAddresses(t *testing.T) {
	t.Parallel()
	for listen, host := range map[string]string{
		"4222": loopback, ":4222": loopback, "localhost:4222": loopback, "127.0.0.2:4222": "127.0.0.2", "[::1]:4222": "::1",
	} {
		if o, err := serverOptions(listen, Access{}); err != nil || o.Host != host || o.Port != 4222 {
			t.Errorf("%s: got %v", listen, err)
		}
	}
	certificate := selfSigned(t)
	encrypted := Access{CertFile: certificate.CertFile, KeyFile: certificate.KeyFile}
	for _, listen := range []string{"0.0.0.0:4222", "[::]:4222", "192.0.2.1:4222", "solver.example:4222"} {
		for _, open := range []Access{{}, encrypted} {
			if _, err := serverOptions(listen, open); err == nil || !strings.Contains(err.Error(), "needs credentials") {
				t.Errorf("%s without credentials: got %v", listen, err)
			}
		}
		if o, err := serverOptions(listen, Access{Token: "t"}); err != nil || o.Authorization != "t" {
			t.Errorf("%s with a token: got %v", listen, err)
		}
		if o, err := serverOptions(listen, certificate); err != nil || !o.TLSVerify {
			t.Errorf("%s with an authority: got %v", listen, err)
		}
	}
	for _, listen := range []string{"nats://s3cret@localhost:1", "s3cret@localhost:1", "localhost:s3cret", "localhost:70000", "localhost"} {
		if _, err := serverOptions(listen, Access{Token: "t"}); err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: got %v", listen, err)
		}
	}
}

func TestReachableURL(t *testing.T) {
	t.Parallel()
	name, err := os.Hostname()
	must(t, err)
	for listening, want := range map[string]string{
		"nats://0.0.0.0:1": "nats://" + name + ":1", "tls://[::]:1": "tls://" + name + ":1",
		"nats://127.0.0.1:1": "nats://127.0.0.1:1", "nats://solver.example:1": "nats://solver.example:1",
	} {
		if got := reachableURL(listening); got != want {
			t.Errorf("%s: got %s, want %s", listening, got, want)
		}
	}
}

func TestParseServers(t *testing.T) {
	t.Parallel()
	for url, want := range map[string]string{
		"a:1": "nats://a:1", ":1": "nats://127.0.0.1:1", "tls://a/, nats://b:2": "tls://a,nats://b:2",
		"nats://s3cret@a:1": "nats://s3cret@a:1", "u:s3cret@a": "nats://u:s3cret@a", "nats://s3/c?r#e@t@a": "nats://s3%2Fc%3Fr%23e%40t@a",
		"nats://s3cret@a,nats://s3%2Ccret@b": "nats://s3cret@a,nats://s3%2Ccret@b",
		"ws://a/nats/":                       "ws://a/nats", "wss://s3cret@a:1/b": "wss://s3cret@a:1/b", "nats://a/b": "", "ws://a/b?s3cret": "",
		"nats://s3,cret@a": "", "nats://a?token=s3cret": "", "nats://u:s3cret": "", "http://s3cret@a": "", "": "", "nats://s3cret@": "",
	} {
		servers, err := parseServers(url)
		list, shown := joinServers(servers)
		if (err != nil) != (want == "") || list != want {
			t.Errorf("%q: got %q and %v, want %q", url, list, err, want)
		}
		if strings.Contains(fmt.Sprint(shown, err), "s3") {
			t.Errorf("%q: the secret is shown", url)
		}
	}
}

func expectRefusal(t *testing.T, access Access, words string, env ...string) {
	t.Helper()
	worker := start(t, role{Access: access}, env...)
	if worker.wait(t) == nil || !strings.Contains(worker.said.String(), words) || strings.Contains(worker.said.String(), "s3cret") {
		t.Errorf("want a failure with %q and no secret", words)
	}
}

func expectAdmission(t *testing.T, job testJob, access Access) {
	t.Helper()
	worker := start(t, role{Access: access})
	job.begin(t, generate(t, "heat3d", 64, 1), solver.Settings{})()
	if job.expectWorkers(t, 1, 0); strings.Contains(job.said.String()+worker.said.String(), "s3cret") {
		t.Error("a secret was shown")
	}
}

func TestToken(t *testing.T) {
	t.Parallel()
	job := openJob(t, JobOptions{Listen: "127.0.0.1:0", WaitFor: 1, Access: Access{Token: "s3cret"}})
	with := func(token string) string { return strings.Replace(job.URL(), "//", "//"+token+"@", 1) }
	expectRefusal(t, Access{URL: job.URL()}, "refused")
	expectRefusal(t, Access{URL: job.URL(), Token: "s3cret-not"}, "refused")
	expectRefusal(t, Access{URL: with("s3cret-not")}, "refused")
	expectAdmission(t, job, Access{URL: with("s3cret")})
}

func TestOnlyTheSameUserNeedsNoToken(t *testing.T) {
	t.Parallel()
	job := openJob(t, JobOptions{Listen: "127.0.0.1:0", WaitFor: 1})
	if client, err := nats.Connect(job.URL()); !errors.Is(err, nats.ErrAuthorization) {
		client.Close()
		t.Errorf("a client without credentials got %v", err)
	}
	var stranger []string
	home := t.TempDir()
	for _, name := range homeVariables {
		stranger = append(stranger, name+"="+home)
	}
	expectRefusal(t, Access{URL: job.URL()}, "only the user who started it", stranger...)
	// A job gives the stranger a key, which is not ours.
	start(t, role{Listen: "127.0.0.1:0", Coordinates: true}, stranger...).said.await(t, "open", 1)
	expectRefusal(t, Access{URL: job.URL()}, "only the user who started it", stranger...)
	expectAdmission(t, job, Access{URL: startProxy(t, job.server.Addr().String(), unlimited, trouble{}).url})
}

func TestKeyIsPrivate(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("files have no permission bits")
	}
	unwritable := filepath.Join(writeFile(t, nil), "key")
	if _, err := ensureKey([]string{unwritable}); err == nil || !strings.Contains(err.Error(), "give it a token") {
		t.Errorf("with no place for a key: %v", err)
	}
	paths := []string{unwritable, filepath.Join(t.TempDir(), "asolve", "key"), filepath.Join(t.TempDir(), "key")}
	var keys [4]string
	var makers sync.WaitGroup
	for k := range keys {
		makers.Go(func() { keys[k], _ = ensureKey(paths) })
	}
	makers.Wait()
	info, err := os.Stat(paths[1])
	must(t, err)
	if keys[0] == "" || len(slices.Compact(keys[:])) != 1 || info.Mode().Perm() != 0o600 {
		t.Errorf("jobs that start together got %q, in a file of mode %v", keys, info.Mode())
	}
	must(t, os.Chmod(paths[1], 0o644))
	if key, err := ensureKey(paths); err != nil || key == keys[0] {
		t.Errorf("a key that others can read is still trusted (%v)", err)
	}
}

func writeFile(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, content, 0o600))
	return path
}

// selfSigned returns a certificate for loopback that is its own authority.
func selfSigned(t *testing.T) Access {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{
		NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.ParseIP(loopback)},
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	path := writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))
	return Access{CertFile: path, CAFile: path, KeyFile: writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	ours, theirs := selfSigned(t), selfSigned(t)
	job := openJob(t, JobOptions{Listen: "127.0.0.1:0", WaitFor: 1, Access: ours})
	ours.URL, theirs.URL = job.URL(), job.URL()
	expectRefusal(t, theirs, "certificate")
	expectRefusal(t, Access{URL: job.URL(), CAFile: ours.CAFile}, job.URL())
	expectAdmission(t, job, ours)
}

// The account may keep nothing in memory, so this tests the fallback to files too.
func TestCredentialsFile(t *testing.T) {
	t.Parallel()
	identity := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		pair, err := create()
		must(t, err)
		public, err := pair.PublicKey()
		must(t, err)
		return pair, public
	}
	sign := func(claims jwt.Claims, issuer nkeys.KeyPair) string {
		token, err := claims.Encode(issuer)
		must(t, err)
		return token
	}
	operator, operatorID := identity(nkeys.CreateOperator)
	account, accountID := identity(nkeys.CreateAccount)
	_, systemID := identity(nkeys.CreateAccount)
	user, userID := identity(nkeys.CreateUser)
	claims := jwt.NewAccountClaims(accountID)
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: jwt.NoLimit, Streams: jwt.NoLimit, Consumer: jwt.NoLimit}
	accounts := new(server.MemAccResolver)
	must(t, accounts.Store(accountID, sign(claims, operator)))
	must(t, accounts.Store(systemID, sign(jwt.NewAccountClaims(systemID), operator)))
	url := startServer(t, func(o *server.Options) {
		o.TrustedKeys, o.AccountResolver, o.SystemAccount = []string{operatorID}, accounts, systemID
	}).ClientURL()
	seed, err := user.Seed()
	must(t, err)
	creds, err := jwt.FormatUserConfig(sign(jwt.NewUserClaims(userID), account), seed)
	must(t, err)

	access := Access{URL: url, CredsFile: writeFile(t, creds)}
	job := openJob(t, JobOptions{Access: access, WaitFor: 1})
	expectRefusal(t, Access{URL: url}, "refused")
	expectRefusal(t, Access{URL: url, CredsFile: writeFile(t, []byte("s3cret"))}, "cannot use the credentials")
	expectAdmission(t, job, access)
}

func TestUnreachableServer(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	// A connection keeps others from being given the port after it stops listening.
	keeper, err := net.Dial("tcp", listener.Addr().String())
	must(t, err)
	accepted, err := listener.Accept()
	must(t, err)
	defer func() { _, _ = keeper.Close(), accepted.Close() }()
	must(t, listener.Close())
	expectRefusal(t, Access{URL: "nats://s3cret@" + listener.Addr().String()}, "cannot reach a NATS server at nats://"+listener.Addr().String())
}

func TestUnfitServers(t *testing.T) {
	t.Parallel()
	plain := startServer(t, func(o *server.Options) { o.JetStream = false })
	for words, options := range map[string]JobOptions{
		"must have JetStream":     {Access: Access{URL: plain.ClientURL()}},
		"cannot start the server": {Listen: plain.Addr().String()},
	} {
		options.Log = t.Logf
		if _, err := Open(t.Context(), options); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}
