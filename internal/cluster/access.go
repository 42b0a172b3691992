package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
)

// Access says how to reach a server, or how to guard an embedded one.
type Access struct {
	// URL lists servers, separated by commas. It may hold a token, or a user and a password.
	URL   string
	Token string
	// CredsFile is a NATS credentials file.
	CredsFile string
	// CertFile and KeyFile identify this process. CAFile has the authority that
	// must have signed the other side's certificate.
	CertFile, KeyFile, CAFile string
}

func (a Access) check() error {
	if (a.CertFile == "") != (a.KeyFile == "") {
		return errors.New("--tls-cert and --tls-key go together")
	}
	return nil
}

// errURL does not quote the URL, in which a misplaced secret could stand anywhere.
var errURL = errors.New("the cluster's URL must look like nats://HOST:PORT or nats://TOKEN@HOST:PORT, with commas between servers; write a comma in a secret as %2C")

// splitURL returns the servers without their secrets, and the first secret. The
// client never sees a URL with a secret in it, so none of its errors can quote one.
func splitURL(list string) (servers []string, secret string, err error) {
	for k, entry := range strings.Split(list, ",") {
		scheme, host, found := strings.Cut(strings.TrimSpace(entry), "://")
		if !found {
			scheme, host = "nats", scheme
		}
		if at := strings.LastIndexByte(host, '@'); at >= 0 {
			if k > 0 && (secret == "" || !found) {
				return nil, "", errURL // what came before may be part of this secret
			}
			secret, host = cmp.Or(secret, host[:at]), host[at+1:]
		}
		host = strings.TrimSuffix(host, "/")
		u, err := url.Parse(scheme + "://" + host)
		if err != nil || host == "" || u.Host != host || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) {
			return nil, "", errURL
		}
		if u.Hostname() == "" {
			u.Host = net.JoinHostPort(loopback, u.Port())
		}
		servers = append(servers, u.String())
	}
	return servers, secret, nil
}

// dialing returns the servers, without secrets, and the options that log in to them.
func (a Access) dialing() (servers string, options []nats.Option, err error) {
	if err := a.check(); err != nil {
		return "", nil, err
	}
	list, secret, err := splitURL(a.URL)
	if err != nil {
		return "", nil, err
	}
	if user, password, both := strings.Cut(secret, ":"); both {
		options = append(options, nats.UserInfo(unescape(user), unescape(password)))
	} else if token := cmp.Or(unescape(secret), a.Token); token != "" {
		options = append(options, nats.Token(token))
	}
	if a.CredsFile != "" {
		options = append(options, nats.UserCredentials(a.CredsFile))
	}
	if a.CAFile != "" {
		options = append(options, nats.RootCAs(a.CAFile))
	}
	if a.CertFile != "" {
		options = append(options, nats.ClientCert(a.CertFile, a.KeyFile))
	}
	if err := rehearse(options); err != nil {
		return "", nil, fmt.Errorf("cannot use the credentials: %w", err)
	}
	return strings.Join(list, ","), options, nil
}

// rehearse reads the files that the options name, so that a bad one is not taken for
// a server that cannot be reached.
func rehearse(options []nats.Option) (err error) {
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
