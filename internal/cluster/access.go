package cluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/nats-io/nats.go"
)

// Access says how to reach a server, or how to guard an embedded one.
type Access struct {
	// URL lists servers, separated by commas. Each may hold a token, or a user and a password.
	URL string
	// Token is for the servers that have no secret in the URL.
	Token string
	// CredsFile is a NATS credentials file.
	CredsFile string
	// CertFile and KeyFile identify this process. CAFile has the authority that
	// must have signed the other side's certificate.
	CertFile, KeyFile, CAFile string
}

func (a Access) check() error {
	if (a.CertFile == "") != (a.KeyFile == "") {
		return errors.New("a TLS certificate and its key go together")
	}
	return nil
}

// errURL does not quote the URL, in which a misplaced secret could stand anywhere.
var errURL = errors.New("the cluster's URL must look like nats://HOST:PORT or nats://TOKEN@HOST:PORT, with commas between servers; write a comma in a secret as %2C")

// parseServers returns the servers in a list, each with its own secret if it has one. It
// is stricter than the client, whose errors would quote a URL that it cannot parse.
func parseServers(list string) (servers []*url.URL, err error) {
	for k, entry := range strings.Split(list, ",") {
		scheme, host, hasScheme := strings.Cut(strings.TrimSpace(entry), "://")
		if !hasScheme {
			scheme, host = "nats", scheme
		}
		secret := ""
		if at := strings.LastIndexByte(host, '@'); at >= 0 {
			if k > 0 && !hasScheme {
				return nil, errURL // what came before may be part of this secret
			}
			secret, host = host[:at], host[at+1:]
		}
		host = strings.TrimSuffix(host, "/")
		u, err := url.Parse(scheme + "://" + host)
		switch {
		case err != nil || u.Host == "" || strings.ContainsAny(host, "?#"):
			return nil, errURL
		case u.Scheme == "ws" || u.Scheme == "wss": // a proxy may serve these under a path
		case u.Scheme != "nats" && u.Scheme != "tls" || u.Path != "":
			return nil, errURL
		}
		if u.Hostname() == "" {
			u.Host = net.JoinHostPort(loopback, u.Port())
		}
		if user, password, both := strings.Cut(secret, ":"); both {
			u.User = url.UserPassword(unescape(user), unescape(password))
		} else if secret != "" {
			u.User = url.User(unescape(secret))
		}
		servers = append(servers, u)
	}
	return servers, nil
}

// joinServers returns a list for the client, and the same without secrets for messages.
func joinServers(servers []*url.URL) (list, shown string) {
	var with, without []string
	for _, u := range servers {
		// The client splits the list at commas, which a URL may otherwise hold as they are.
		with, without = append(with, strings.ReplaceAll(u.String(), ",", "%2C")), append(without, u.Scheme+"://"+u.Host+u.EscapedPath())
	}
	return strings.Join(with, ","), strings.Join(without, ",")
}

// dial connects to the servers of the URL. One that has no secret of its own there gets the token.
func (a Access) dial(ctx context.Context, log Logger) (*connection, error) {
	if err := a.check(); err != nil {
		return nil, err
	}
	servers, err := parseServers(a.URL)
	if err != nil {
		return nil, err
	}
	options := []nats.Option{nats.Token(a.Token)}
	if a.CredsFile != "" {
		options = append(options, nats.UserCredentials(a.CredsFile))
	}
	if a.CAFile != "" {
		options = append(options, nats.RootCAs(a.CAFile))
	}
	if a.CertFile != "" {
		options = append(options, nats.ClientCert(a.CertFile, a.KeyFile))
	}
	if err := readCredentials(options); err != nil {
		return nil, fmt.Errorf("cannot use the credentials: %w", err)
	}
	d := dialer{options: options, local: a.CredsFile == "", tlsFirst: a.CAFile != "" || a.CertFile != ""}
	d.list, d.shown = joinServers(servers)
	for _, u := range servers {
		d.local = d.local && isLoopback(u.Hostname())
		d.tlsFirst = (d.tlsFirst || u.Scheme == "tls") && !strings.HasPrefix(u.Scheme, "ws")
	}
	return d.dial(ctx, log)
}

// readCredentials reads the files that the options name, so that a bad one is not taken for
// a server that cannot be reached.
func readCredentials(options []nats.Option) (err error) {
	var applied nats.Options
	for _, option := range options {
		if err := option(&applied); err != nil {
			return err
		}
	}
	if applied.SignatureCB != nil {
		_, err = applied.SignatureCB(nil)
	}
	return err
}

func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}
