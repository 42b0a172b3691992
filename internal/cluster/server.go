package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const loopback = "127.0.0.1"

// isLoopback resolves no name: all but localhost count as open to the network.
func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback() || strings.EqualFold(host, "localhost")
}

// serverOptions describes the server for an address, or refuses one that would be open
// to anybody.
func serverOptions(listen string, access Access) (*server.Options, error) {
	if !strings.Contains(listen, ":") {
		listen = ":" + listen
	}
	host, portText, err := net.SplitHostPort(listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil || strings.ContainsAny(host, "@/") {
		return nil, errors.New("the address to listen on must be HOST:PORT, such as 127.0.0.1:4222, and no URL")
	}
	if host == "" || strings.EqualFold(host, "localhost") {
		host = loopback
	}
	switch {
	case access.check() != nil:
		return nil, access.check()
	case access.CredsFile != "":
		return nil, errors.New("a credentials file logs in to a server that has accounts; guard the job's own server with a token or a TLS authority")
	case access.CAFile != "" && access.CertFile == "":
		return nil, errors.New("to ask workers for TLS certificates, the job's own server needs a certificate and a key too")
	case !isLoopback(host) && access.Token == "" && access.CAFile == "":
		return nil, fmt.Errorf("%s is not a loopback address, so listening on it needs credentials: a token, or a TLS authority by which to ask workers for certificates", host)
	}
	options := &server.Options{
		Host: host, Port: cmp.Or(int(port), server.RANDOM_PORT), Authorization: access.Token,
		JetStream: true, NoSigs: true, NoLog: true,
		AuthTimeout: 10, TLSTimeout: 10, // seconds; the defaults are short for machines that are busy sweeping
	}
	if access.CertFile != "" {
		options.TLSVerify = access.CAFile != ""
		options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{
			CertFile: access.CertFile, KeyFile: access.KeyFile, CaFile: access.CAFile, Verify: options.TLSVerify,
		})
		if err != nil {
			return nil, fmt.Errorf("cannot use the certificates: %w", err)
		}
	}
	return options, nil
}

// reachableURL names this machine in place of "all addresses", which no other can dial.
func reachableURL(listening string) string {
	scheme, hostPort, _ := strings.Cut(listening, "://")
	address, err := netip.ParseAddrPort(hostPort)
	name, _ := os.Hostname()
	if err != nil || !address.Addr().IsUnspecified() || name == "" {
		return listening
	}
	return fmt.Sprintf("%s://%s:%d", scheme, name, address.Port())
}

// An embedded server keeps its data in memory, but insists on a directory.
type embeddedServer struct {
	*server.Server
	dir string
}

// embed starts a NATS server in this process, with its store in a temporary directory, and
// waits until it takes connections or fails.
func embed(options *server.Options) (*embeddedServer, error) {
	dir, err := os.MkdirTemp("", "asolve-nats-")
	if err != nil {
		return nil, err
	}
	options.StoreDir = dir
	e := &embeddedServer{dir: dir}
	if e.Server, err = server.NewServer(options); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	failure := make(fatalLogger, 1)
	e.SetLogger(failure, false, false)
	e.Start()
	for len(failure) == 0 {
		if e.ReadyForConnections(10 * time.Millisecond) {
			return e, nil
		}
	}
	return nil, errors.Join(fmt.Errorf("cannot start the server: %s", <-failure), e.close())
}

func (e *embeddedServer) close() error {
	e.Shutdown()
	e.WaitForShutdown()
	return os.RemoveAll(e.dir)
}

// fatalLogger is a [server.Logger] that keeps the reason why a server cannot start,
// which it tells in no other way.
type fatalLogger chan string

func (f fatalLogger) Fatalf(format string, args ...any) {
	select {
	case f <- fmt.Sprintf(format, args...):
	default:
	}
}

func (fatalLogger) Noticef(string, ...any) {}
func (fatalLogger) Warnf(string, ...any)   {}
func (fatalLogger) Errorf(string, ...any)  {}
func (fatalLogger) Debugf(string, ...any)  {}
func (fatalLogger) Tracef(string, ...any)  {}
