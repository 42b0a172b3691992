package cluster

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// dialTimeout lets a script start a worker and its server at the same time.
const dialTimeout = 4 * time.Second

// A dialer connects to a list of servers, and learns from their answers how they want to be met.
type dialer struct {
	list, shown string // with and without secrets
	options     []nats.Option
	// local says that the servers are on this machine, and have yet to be offered the user's key.
	local bool
	// tlsFirst begins with the TLS handshake. That order is tried first, since a server that
	// wants the other says so at once, and one that wants this order only stays silent.
	tlsFirst bool
}

func (d *dialer) dial(ctx context.Context, log Logger) (_ *connection, err error) {
	c := &connection{servers: d.shown, log: log}
	c.healthy, c.interrupt = context.WithCancelCause(context.Background())
	d.options = append(d.options,
		nats.Name("asolve"), nats.NoEcho(), nats.Timeout(dialTimeout),
		nats.MaxReconnects(-1), nats.ReconnectWait(2*retryPause), nats.PingInterval(5*time.Second),
		nats.IgnoreAuthErrorAbort(), // or two refusals in a row, as while a token is rotated, would be final
		nats.ReconnectBufSize(-1),   // what could not be sent is out of date by the time it can
		nats.DisconnectErrHandler(func(*nats.Conn, error) { c.fail(errDisconnected) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { c.handleError(err) }),
	)
	if c.control, err = d.connect(ctx); err != nil {
		return nil, err
	}
	if c.data, err = d.connect(ctx); err != nil {
		c.control.Close()
		return nil, fmt.Errorf("%w; the server must allow two connections for each process, and it took only one", err)
	}
	c.js, err = jetstream.New(c.control)
	return c, err
}

// connect returns one client. It tries again without TLS first or with the local key where the
// server asks for that, and otherwise until dialTimeout.
func (d *dialer) connect(ctx context.Context) (*nats.Conn, error) {
	for begin := time.Now(); ; {
		options := d.options
		if d.tlsFirst {
			options = append(options, nats.TLSHandshakeFirst())
		}
		client, err := nats.Connect(d.list, options...)
		switch {
		case err == nil:
			return client, nil
		case d.tlsFirst && errors.As(err, new(tls.RecordHeaderError)):
			d.tlsFirst = false
			continue
		case d.local && errors.Is(err, nats.ErrAuthorization) && d.useKey():
			continue
		case refused(err):
			if errors.Is(err, nats.ErrNkeysNotSupported) {
				err = nats.ErrAuthorization // of the attempt before, without the key
			}
			return nil, fmt.Errorf("the server at %s refused the connection (%w); check the token, the credentials file and the TLS certificates. "+
				"A job's own server that was given none admits only the user who started it", d.shown, err)
		case time.Since(begin) <= dialTimeout:
		case !d.tlsFirst && (errors.Is(err, io.EOF) || os.IsTimeout(err)):
			return nil, fmt.Errorf("cannot reach a NATS server at %s: %w; if it begins with the TLS handshake, write tls://", d.shown, err)
		default:
			return nil, fmt.Errorf("cannot reach a NATS server at %s: %w", d.shown, err)
		}
		if err := sleep(ctx, retryPause); err != nil {
			return nil, err
		}
	}
}

// useKey has later attempts sign the server's challenge with the user's key, and reports
// whether there is one.
func (d *dialer) useKey() bool {
	d.local = false
	key := findKey(keyPaths())
	if key == nil {
		return false
	}
	public, err := key.PublicKey()
	d.options = append(d.options, nats.Nkey(public, key.Sign))
	return err == nil
}

// refused reports whether a server answered, and trying again would not help.
func refused(err error) bool {
	return errors.Is(err, nats.ErrAuthorization) || errors.Is(err, nats.ErrNkeysNotSupported) || errors.Is(err, nats.ErrSecureConnWanted) ||
		errors.As(err, new(*tls.CertificateVerificationError)) || strings.Contains(err.Error(), "tls: ")
}
